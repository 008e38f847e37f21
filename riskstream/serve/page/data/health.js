// Whether what the page shows is current. An open socket proves nothing, so it asks every second.

import * as format from "../format.js";
import { state, update } from "../state.js";
import { get, pause, signOut } from "./api.js";
import { listingPace } from "./listing.js";

const PACE = 1000; // ms
const LONGEST_SILENCE = 4000;
const LONGEST_STANDSTILL = 15_000; // under the event clock, where nothing else would tell
const LONGEST_LAG = 5; // seconds
const HIDDEN_PACE = 60_000; // ms; a browser wakes a hidden tab no more often

let desk, pulse, answeredAt, tickedAt, startedAt, refusal;

export async function watchHealth(deskStream) {
  desk = deskStream;
  startedAt = Date.now();
  for (;;) {
    await takePulse();
    await pause(PACE);
  }
}

async function takePulse() {
  const { series } = state;
  try {
    const query = series ? { symbol: series.symbol } : {};
    const answer = await get("page/pulse", query, { patience: LONGEST_SILENCE });
    if (pulse && answer.ticks > pulse.ticks) tickedAt = Date.now();
    [pulse, answeredAt, refusal] = [answer, Date.now(), null];
    desk.expect(answer.desk_seq);
    series?.stream.expect(answer.symbol_seq);
  } catch (error) {
    if (error.status === 401) return signOut();
    refusal = error;
  }
  update();
}

const overdue = (since, most) => Date.now() - since > most + (document.hidden ? HIDDEN_PACE : 0);

// `reasons` is empty only if the figures are current.
export function health() {
  if (!desk?.lostAt && !(answeredAt && state.plan) && !refusal) {
    return { label: "Connecting", tone: "idle", reasons: [] };
  }
  const isSilent = refusal || overdue(answeredAt, LONGEST_SILENCE);
  if (desk.lostAt || isSilent) return { label: "Disconnected", tone: "bad", reasons: [loss()] };
  const reasons = staleness();
  if (reasons.length) return { label: "Stale", tone: "warn", reasons };
  const isTicking = tickedAt && !overdue(tickedAt, LONGEST_STANDSTILL);
  return { label: isTicking ? "Live" : "Connected", tone: isTicking ? "good" : "idle", reasons };
}

function loss() {
  const cause = desk.reason || (refusal?.status && refusal.message);
  const since = Math.min(desk.lostAt ?? Infinity, answeredAt ?? startedAt);
  const shown = state.plan ? " The figures below are not current." : "";
  const detail = cause ? ` (${cause})` : "";
  return `Out of touch with the monitor since ${format.clock(since)} UTC${detail}.${shown} Reconnecting.`;
}

function staleness() {
  const { listing, series, plan } = state;
  const reasons = pulse.problems.map((problem) => `The monitor is not ready: ${problem}.`);
  for (const [source, lag] of pulse.lags) {
    if (lag > LONGEST_LAG) reasons.push(`Ticks from ${source} are ${format.duration(lag)} old.`);
  }
  if (series && Date.now() - series.oldNewsAt < LONGEST_SILENCE) {
    reasons.push("The monitor is working through a backlog.");
  }
  if (listing?.stale && listing.stale === listing.instruments.length) {
    reasons.push("Every instrument has been silent for longer than is usual.");
  }
  if (overdue(listing?.received ?? startedAt, listingPace() + 2 * LONGEST_SILENCE)) {
    reasons.push("The table of instruments is not being updated.");
  }
  if (plan.clock === "event" && overdue(tickedAt ?? startedAt, LONGEST_STANDSTILL)) {
    reasons.push("No ticks are arriving, so the event clock and the figures stand still.");
  }
  return reasons;
}
