// All that the page knows. Whoever changes it calls `update`.

export const state = {
  person: null, // {name, role}; both are null where the monitor has no tokens
  signIn: null, // {error}, while a token is needed
  plan: null, // from the snapshot: simulated, clock, bar, models, levels and horizons
  books: new Map(),
  incidents: new Map(), // unresolved
  resolved: null, // the latest, while they are shown
  implied: new Map(),
  listing: null, // the answer of /api/v1/instruments
  series: null, // of the chosen instrument
  dialog: null,
  failure: null, // of an action that has no dialog
  tables: {}, // each one's order and page

  level: null,
  horizon: null,
  book: null,
  model: null,
  measure: "touch",
  filter: "",
  cursor: null, // the time of the bar that is pointed at
};

const NEWS_PACE = 200; // ms

let render, timer;

export function onUpdate(listener) {
  render = listener;
}

export function update(changes) {
  Object.assign(state, changes);
  clearTimeout(timer);
  timer = null;
  render();
}

// For what the monitor sends, which may come faster than anyone reads.
export function updateSoon() {
  timer ??= setTimeout(update, NEWS_PACE);
}

export const isOfficer = () => [null, "officer"].includes(state.person.role);

export function riskOf(book) {
  return book.risk.find((row) => row.level === state.level && row.horizon === state.horizon);
}
