// Finds out who is here, starts following the monitor, and draws the page whenever anything changes.

import { dropToken, get, pause, token } from "./data/api.js";
import { followDesk } from "./data/desk.js";
import { health, watchHealth } from "./data/health.js";
import { refreshListing } from "./data/listing.js";
import { h, patch } from "./dom.js";
import { onUpdate, state, update } from "./state.js";
import { booksPanel } from "./views/books.js";
import { chartPanel } from "./views/chart.js";
import { drawDialog } from "./views/dialog.js";
import { header, title } from "./views/header.js";
import { impliedPanel } from "./views/implied.js";
import { incidentsPanel } from "./views/incidents.js";
import { instrumentsPanel } from "./views/instruments.js";
import { limitsPanel } from "./views/limits.js";
import { modelsPanel } from "./views/models.js";
import { positionsPanel } from "./views/positions.js";
import { signInForm } from "./views/sign_in.js";

const RETRY = 1000; // ms

function panels(status) {
  const hasBooks = state.books.size > 0;
  const kinds = [
    hasBooks && "with-books",
    status.reasons.length && "outdated",
    status.tone === "bad" && "disconnected",
  ];
  return h(
    "main",
    { class: kinds.filter(Boolean).join(" ") },
    incidentsPanel(),
    hasBooks && [booksPanel(), limitsPanel(), positionsPanel()],
    instrumentsPanel(),
    chartPanel(),
    modelsPanel(),
    state.implied.size > 0 && impliedPanel(),
  );
}

let lastPanel;

function draw() {
  const status = health();
  lastPanel = document.activeElement.closest("section") ?? lastPanel;
  const hadFocus = document.activeElement !== document.body;
  document.title = title(status);
  patch(
    document.getElementById("page"),
    state.signIn ? [signInForm(enter)] : [header(status), state.plan && panels(status)],
  );
  drawDialog(status);
  // The button that had the focus has done its work, and is gone.
  if (hadFocus && document.activeElement === document.body) lastPanel?.focus({ preventScroll: true });
}

async function identify() {
  update({ person: await get("api/v1/me"), signIn: null });
}

async function enter() {
  try {
    await identify();
  } catch (error) {
    if (error.status !== 401) {
      update({ failure: `Cannot start: ${error.message}. Trying again.`, signIn: null });
      return pause(RETRY).then(enter);
    }
    const refusal = token() && "The monitor does not know that token.";
    dropToken();
    update({ signIn: { error: refusal }, failure: null });
    return document.querySelector("input").focus();
  }
  update({ failure: null });
  const desk = followDesk(() => {
    refreshListing();
    identify().catch(() => {}); // a role may have changed; the pulse reports any failure
  });
  watchHealth(desk);
}

onUpdate(draw);
setInterval(update, RETRY);
addEventListener("resize", () => update());
document.addEventListener("visibilitychange", () => update());
enter();
