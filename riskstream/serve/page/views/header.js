// The bar that stays on top: whether the figures are current, what they measure, and who is here.

import { request, signOut, token } from "../data/api.js";
import { refreshListing } from "../data/listing.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { state, update } from "../state.js";
import { badge, button, choice, horizonName } from "./parts.js";

const AUDIT = "api/v1/audit";
const DOWNLOAD_PATIENCE = 600_000; // ms

export function title(status) {
  const open = [...state.incidents.values()].filter((incident) => incident.state === "open");
  const alarm = status.reasons.length ? `${status.label} · ` : open.length ? `(${open.length}) ` : "";
  return `${alarm}riskstream${state.plan?.simulated ? " (simulated)" : ""}`;
}

export function header(status) {
  const { plan, listing, failure } = state;
  const { label, tone, reasons } = status;
  const bar = h(
    "div",
    { class: "bar" },
    h("h1", null, h("img", { src: "page/icon.svg", alt: "" }), "riskstream"),
    plan?.simulated && h("strong", { class: "simulated" }, "Simulated market"),
    h("span", { role: "status" }, badge(tone, label)),
    listing?.lastTick > 0 &&
      h("span", { class: "about" }, `Last tick ${format.moment(listing.lastTick)} UTC`),
    listing?.stale > 0 && badge("warn", `${format.plural(listing.stale, "instrument")} stale`),
    plan && tools(plan),
  );
  const alarm = reasons.length > 0 && [h("strong", null, `${label}. `), reasons.join(" ")];
  return h(
    "header",
    null,
    bar,
    h("div", { role: "alert" }, alarm && h("p", { class: `banner ${tone}` }, alarm)),
    failure && h("p", { role: "alert", class: "banner warn" }, failure),
  );
}

function tools({ levels, horizons }) {
  const { name, role } = state.person;
  return h(
    "div",
    { class: "tools" },
    choice("Level", "level", levels, format.level, refreshListing),
    choice("Horizon", "horizon", horizons, horizonName, refreshListing),
    h("a", { href: AUDIT, download: "audit.csv", onclick: downloadAudit }, "Audit log (CSV)"),
    name && [h("span", { class: "about" }, `${name}, ${role}`), button("Sign out", signOut)],
  );
}

// A plain link cannot carry a token.
async function downloadAudit(event) {
  if (!token()) return;
  event.preventDefault();
  try {
    const response = await request(AUDIT, { patience: DOWNLOAD_PATIENCE });
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: "audit.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_PATIENCE);
    update({ failure: null });
  } catch (error) {
    update({ failure: `The audit log was not downloaded: ${error.message}.` });
  }
}
