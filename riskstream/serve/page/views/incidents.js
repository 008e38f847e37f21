// Incidents, the most pressing first, with acknowledge and resolve.

import { post, route } from "../data/api.js";
import { showResolved } from "../data/desk.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { isOfficer, state, update } from "../state.js";
import { actionForm, field, openDialog, words } from "./dialog.js";
import { badge, button, empty, note, panel } from "./parts.js";

const MOST_SHOWN = 100;

const urgency = ({ state, ended, severity }) =>
  4 * (state === "open") + 2 * !ended + (severity === "critical");
const newestFirst = (a, b) => Date.parse(b.time) - Date.parse(a.time);

export function incidentsPanel() {
  const unresolved = [...state.incidents.values()];
  unresolved.sort((a, b) => urgency(b) - urgency(a) || newestFirst(a, b));
  const resolved = [...(state.resolved?.values() ?? [])].sort(newestFirst);
  const open = unresolved.filter((incident) => incident.state === "open").length;
  const hidden = unresolved.length - MOST_SHOWN;
  const about = h("span", { "aria-live": "polite" }, `${format.count(open)} unacknowledged`);
  const pressed = { "aria-pressed": String(Boolean(state.resolved)) };
  return panel(
    "incidents",
    { title: "Incidents", about, tools: button("History", toggleResolved, pressed) },
    h(
      "div",
      { class: "cards" },
      !unresolved.length && empty("No unresolved incidents."),
      unresolved.slice(0, MOST_SHOWN).map(card),
      hidden > 0 && note(`${format.count(hidden)} less pressing ones follow as these are resolved.`),
      state.resolved && !resolved.length && empty("None has been resolved."),
      resolved.map(card),
    ),
  );
}

function toggleResolved() {
  update({ failure: null });
  if (state.resolved) return update({ resolved: null });
  showResolved().catch(({ message }) => update({ failure: `The history was not read: ${message}.` }));
}

const toneOf = (incident) => (incident.severity === "critical" ? "bad" : "warn");
const when = (time) => `${format.when(time, state.listing?.lastTick)} UTC`;

function card(incident) {
  const { id, acknowledged, resolved } = incident;
  const actions = isOfficer() && !resolved && [
    !acknowledged && button("Acknowledge", () => ask(incident, "ack"), { class: "primary" }),
    button("Resolve", () => ask(incident, "resolve")),
  ];
  return h(
    "article",
    { key: id, class: `${toneOf(incident)} ${incident.state}` },
    account(incident),
    acknowledged && step("Acknowledged", acknowledged),
    resolved && step("Resolved", resolved),
    actions && h("div", { key: "actions", class: "tools" }, actions),
  );
}

function account(incident) {
  const { severity, kind, time, summary, ended, escalated, old, resolved } = incident;
  // The summary keeps the figures of when it was written.
  const limits = [...state.books.values()].flatMap((book) => book.limits);
  const limit = limits.find(({ name }) => name === incident.limit);
  const facts = [
    ended ? `The condition ended at ${when(ended)}.` : "The condition continues.",
    limit && !resolved && `Use of the limit is now ${format.share(limit.utilization)}.`,
    escalated && "Escalated.",
    old && "Old news: it was found in a backlog.",
  ];
  return [
    h(
      "div",
      { class: "card-head" },
      badge(toneOf(incident), severity),
      h("b", null, kind),
      h("span", { class: "about" }, `${incident.state} · ${when(time)}`),
    ),
    h("p", { class: "summary" }, summary),
    note(facts.filter(Boolean).join(" ")),
  ];
}

function step(verb, { by, time, comment, cause }) {
  return h(
    "p",
    { key: verb, class: "step" },
    `${verb} by `,
    h("bdi", null, by),
    ` at ${when(time)}.`,
    cause && h("span", null, `Cause: ${cause}`),
    comment && h("q", null, comment),
  );
}

function ask(incident, action) {
  const verb = action === "ack" ? "Acknowledge" : "Resolve";
  const send = (values) => post(route("incidents", incident.id, action), values);
  openDialog(`${verb} this incident`, (dialog) => [
    // It may worsen while its reader types.
    h("div", null, account(state.incidents.get(incident.id) ?? incident)),
    actionForm(
      dialog,
      verb,
      send,
      action === "resolve" && field("Cause", "cause", { maxlength: 2000, required: true }),
      words("Comment", "comment"),
    ),
  ]);
}
