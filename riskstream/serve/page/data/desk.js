// Follows books, incidents and option-implied risk.

import { state, update } from "../state.js";
import { get } from "./api.js";
import { Stream } from "./stream.js";

const USUAL_LEVEL = 0.99;
const RESOLVED_SHOWN = 50;

export function followDesk(onSnapshot) {
  return new Stream({ types: "book,incident,implied" }, (event) => {
    if (event.type === "snapshot") {
      takeSnapshot(event);
      onSnapshot();
    } else if (event.type === "book") {
      state.books.set(event.book, event);
    } else if (event.type === "incident") {
      takeIncident(event);
    } else if (event.type === "implied") {
      state.implied.set(event.symbol, event);
    }
  });
}

export async function showResolved() {
  const { incidents } = await get("api/v1/incidents", { state: "resolved", limit: RESOLVED_SHOWN });
  update({ resolved: byField("id", incidents) });
}

function takeIncident(incident) {
  if (incident.state !== "resolved") return void state.incidents.set(incident.id, incident);
  state.incidents.delete(incident.id);
  state.resolved?.set(incident.id, incident);
}

// The monitor may have come back with another configuration.
function takeSnapshot({ books, incidents, implied, ...plan }) {
  const { levels, horizons, models } = plan;
  const distance = (level) => Math.abs(level - USUAL_LEVEL);
  const [usual] = [...levels].sort((a, b) => distance(a) - distance(b));
  Object.assign(state, {
    plan,
    books: byField("book", books),
    incidents: byField("id", incidents),
    implied: byField("symbol", implied),
    resolved: null,
    level: levels.includes(state.level) ? state.level : usual,
    horizon: horizons.includes(state.horizon) ? state.horizon : horizons[0],
    model: models.includes(state.model) ? state.model : models[0],
  });
}

const byField = (field, rows) => new Map(rows.map((row) => [row[field], row]));
