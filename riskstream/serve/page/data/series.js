// The chosen instrument's recent bars, forecasts and exceedances: the stored, then the live.

import { state, update, updateSoon } from "../state.js";
import { get, pause } from "./api.js";
import { Stream } from "./stream.js";

const BARS = 120;
const LAST_FEW_BARS = 5;
const COMMIT_TIME = 2000; // ms

export function chooseInstrument(symbol) {
  if (symbol === state.series?.symbol) return;
  state.series?.stream.close();
  update({ series: symbol === undefined ? null : new Series(symbol), cursor: null });
}

class Series {
  isLoaded = false;
  oldNewsAt = 0;
  #bars = new Map(); // by time
  #forecasts = new Map(); // by time, then model
  #exceedances = new Map(); // by id

  constructor(symbol) {
    this.symbol = symbol;
    this.stream = new Stream({ symbols: symbol, types: "bar,forecast,exceedance" }, (event) => {
      if (event.type === "snapshot") this.#reload();
      else if (event.symbol === symbol) this.#take(event.type, event);
      if (event.old) this.oldNewsAt = Date.now();
    });
  }

  // Oldest first. The last has no `bar` if it is the one now forming.
  periods() {
    const times = [...this.#bars.keys()].sort((a, b) => a - b).slice(-BARS);
    const coming = Math.max(...this.#forecasts.keys());
    if (coming > (times.at(-1) ?? -Infinity)) times.push(coming);
    const periods = new Map(
      times.map((time) => {
        const forecasts = this.#forecasts.get(time) ?? new Map();
        return [time, { time, bar: this.#bars.get(time), forecasts, exceedances: [] }];
      }),
    );
    for (const hit of this.#exceedances.values()) {
      periods.get(Date.parse(hit.bar))?.exceedances.push(hit);
    }
    return [...periods.values()];
  }

  async #reload() {
    this.isLoaded = false;
    [this.#bars, this.#forecasts, this.#exceedances].forEach((kept) => kept.clear());
    try {
      await this.#load(BARS);
      // What was sent just before the snapshot may not have been stored by then.
      await pause(COMMIT_TIME);
      await this.#load(LAST_FEW_BARS);
    } catch (error) {
      if (state.series === this && this.stream.isCurrent) this.stream.restart(error.message);
    }
  }

  async #load(limit) {
    const { symbol } = this;
    const { bars } = await get("api/v1/bars", { symbol, limit });
    const query = { symbol, start: bars[0]?.time ?? "" };
    const [{ forecasts }, { exceedances }] = await Promise.all([
      get("api/v1/forecasts", query),
      get("api/v1/exceedances", query),
    ]);
    bars.forEach((bar) => this.#take("bar", bar));
    [...forecasts, ...exceedances].forEach((event) => this.#take(event.type, event));
    this.isLoaded = true;
    updateSoon();
  }

  #take(type, event) {
    const time = Date.parse(event.time);
    if (type === "bar") {
      this.#bars.set(time, event);
      if (this.#bars.size > 2 * BARS) this.#forgetBefore(this.periods()[0].time);
    } else if (type === "exceedance") {
      this.#exceedances.set(event.id, event);
    } else {
      const models = this.#forecasts.get(time) ?? new Map();
      const risk = event.risk.filter((row) => row.horizon === "1bar");
      // A forecast may be issued again for the same bar.
      if (!(models.get(event.model)?.seq > event.seq)) models.set(event.model, { ...event, risk });
      this.#forecasts.set(time, models);
    }
  }

  #forgetBefore(first) {
    for (const kept of [this.#bars, this.#forecasts]) {
      for (const time of kept.keys()) if (time < first) kept.delete(time);
    }
    for (const [id, hit] of this.#exceedances) {
      if (Date.parse(hit.bar) < first) this.#exceedances.delete(id);
    }
  }
}

// A model's VaR in a period, and whether it was passed, at the chosen level and measure.
export function outcome(period, model, side) {
  const fits = (row) =>
    row.side === side && row.level === state.level && row.measure === state.measure;
  return {
    risk: period.forecasts.get(model)?.risk.find(fits),
    hit: period.exceedances.find((hit) => hit.model === model && fits(hit)),
  };
}
