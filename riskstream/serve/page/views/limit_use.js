// How one limit and its use are shown.

import { h } from "../dom.js";
import * as format from "../format.js";
import { badge } from "./parts.js";

const TONES = { breach: "bad", warning: "warn", unknown: "idle", ok: "good" }; // gravest first
const METRICS = { var: "VaR", es: "ES", loss: "Loss for the day", exposure: "Gross exposure" };
const FULL_SCALE = 1.25; // so that a breach runs past the limit's mark

export const limitBadge = (limit) => badge(TONES[limit.state], limit.state);
export const limitAmount = (limit, value) => (limit.symbol ? format.percent : format.money)(value);

export function measureOf({ metric, symbol, level, horizon }) {
  const name = METRICS[metric] ?? `Implied VaR of ${symbol}`;
  return level ? `${name}, ${format.level(level)}, ${format.horizon(horizon)}` : name;
}

export const rank = (limit) => Object.keys(TONES).indexOf(limit.state);
export const isPassed = (limit) => ["breach", "warning"].includes(limit.state);

export function mostPressing(limits) {
  return [...limits].sort((a, b) => rank(a) - rank(b) || b.utilization - a.utilization)[0];
}

export function meter({ utilization, warn, state }) {
  const place = (share) => `${(100 * Math.min(share, FULL_SCALE)) / FULL_SCALE}%`;
  const track = h(
    "span",
    { class: `track ${TONES[state]}`, "aria-hidden": "true" },
    h("span", { class: "fill", style: `width: ${place(utilization ?? 0)}` }),
    warn && h("span", { class: "mark early", style: `left: ${place(warn)}` }),
    h("span", { class: "mark", style: `left: ${place(1)}` }),
  );
  return h("span", { class: "meter" }, track, h("span", null, format.share(utilization)));
}
