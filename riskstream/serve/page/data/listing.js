// Keeps the table of instruments fresh. A longer one is asked for less often.

import { state, updateSoon } from "../state.js";
import { get } from "./api.js";
import { chooseInstrument } from "./series.js";

const SHORTEST_PACE = 1000; // ms
const ROWS_A_MS = 2;

let timer;
let latest = 0;

export const listingPace = () =>
  Math.max(SHORTEST_PACE, (state.listing?.instruments.length ?? 0) / ROWS_A_MS);

export async function refreshListing() {
  clearTimeout(timer);
  const turn = ++latest;
  const query = { level: state.level, horizon: state.horizon };
  const listing = await get("api/v1/instruments", query).catch(() => null);
  if (turn !== latest) return;
  if (listing) take(listing);
  timer = setTimeout(refreshListing, listingPace());
}

function take(listing) {
  const rows = listing.instruments;
  const bySymbol = new Map(rows.map((row) => [row.symbol, row]));
  const lastTick = rows.reduce((last, { time }) => Math.max(last, Date.parse(time) || 0), 0);
  const stale = rows.filter((row) => row.state === "stale").length;
  state.listing = { ...listing, bySymbol, lastTick, stale, received: Date.now() };
  if (!bySymbol.has(state.series?.symbol)) {
    const held = [...state.books.values()].flatMap((book) => book.positions);
    chooseInstrument([...held, ...rows].find(({ symbol }) => bySymbol.has(symbol))?.symbol);
  }
  updateSoon();
}
