// Draws candles, VaR bands and exceedances. Periods without a bar take no room.

import { h } from "../dom.js";
import * as format from "../format.js";

const HEIGHT = 280; // px
const [TOP, BOTTOM, RIGHT] = [16, 36, 76];
const [NARROWEST, WIDEST] = [6, 16]; // for one period
const LABEL_ROOM = 90;
const PRICE_LINES = 5;
const MARKER = 5;

export const periodsThatFit = (width) => Math.max(2, Math.floor((width - RIGHT) / NARROWEST));

// Each period has its `sides`: the risk and any hit of the long side, then of the short.
export function candles(periods, { width, cursor, point, price }) {
  const edge = width - RIGHT;
  const slot = Math.min(WIDEST, edge / periods.length);
  const x = (n) => edge - (periods.length - n - 0.5) * slot;
  const [low, high] = priceRange(periods, price);
  const y = (value) => TOP + ((high - value) / (high - low)) * (HEIGHT - TOP - BOTTOM);
  const scale = { x, y, slot, edge };
  const onpointermove = ({ clientX, currentTarget }) => {
    const offset = clientX - currentTarget.getBoundingClientRect().left;
    point(Math.round((offset - x(0)) / slot));
  };
  return h(
    "svg",
    { width, height: HEIGHT, onpointermove, onpointerleave: () => point(-1) },
    priceAxis(low, high, price, scale),
    timeAxis(periods, scale),
    cursor >= 0 && path("cursor", `M${x(cursor)} 0V${HEIGHT - BOTTOM + TOP}`),
    bands(periods, scale),
    bodies(periods, scale),
    h("g", { key: "hits" }, periods.map((period, n) => markers(period, n, scale))),
    price !== null && lastPrice(price, scale),
  );
}

const path = (kind, steps) => h("path", { key: kind, class: kind, d: [steps].flat().join("") });

function priceRange(periods, price) {
  const prices = periods
    .flatMap(({ bar, sides }) => [bar?.low, bar?.high, ...sides.map(({ risk }) => risk?.price)])
    .concat(price)
    .filter(Number.isFinite);
  const [low, high] = [Math.min(...prices), Math.max(...prices)];
  const room = low === high ? Math.abs(low) / 1000 || 1 : 0;
  return [low - room, high + room];
}

function priceAxis(low, high, price, { y, edge }) {
  const rough = (high - low) / PRICE_LINES;
  const power = Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((size) => size * 10 ** power >= 0.75 * rough) * 10 ** power;
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  const values = Array.from({ length }, (_, n) => (first + n) * step);
  const digits = Math.min(12, Math.max(0, -power));
  const label = (value) => value.toLocaleString("en-US", { minimumFractionDigits: digits });
  const clear = values.filter((value) => price === null || Math.abs(y(value) - y(price)) > 14);
  return h(
    "g",
    null,
    path("grid", values.map((value) => `M0 ${y(value)}H${edge}`)),
    clear.map((value) => h("text", { x: edge + 8, y: y(value) + 4 }, label(value))),
  );
}

function timeAxis(periods, { x, slot }) {
  const steps = periods.slice(1).map((period, n) => period.time - periods[n].time);
  const bar = Math.min(...steps);
  const every = 5 * Math.ceil(LABEL_ROOM / slot / 5);
  const text = (time) =>
    bar >= 3_600_000
      ? format.moment(time).slice(5, 16)
      : format.clock(time).slice(0, bar % 60_000 ? 8 : 5);
  // Counted from a round time where there is one, so that labels travel with their bars.
  const anchor = periods.findLastIndex(({ time }) => time % (every * bar) === 0);
  const labels = periods.map(({ time }, n) => {
    const attributes = { x: x(n), y: HEIGHT - 2, "text-anchor": "middle" };
    const isDue = (n - anchor) % every === 0 && x(n) > LABEL_ROOM / 3;
    return isDue ? [h("text", attributes, text(time))] : [];
  });
  const gaps = steps.map((step, n) =>
    step > 1.5 * bar ? `M${x(n + 0.5)} 0V${HEIGHT - BOTTOM + TOP}` : "",
  );
  return h("g", null, path("gap", gaps), labels);
}

function bands(periods, { x, y, slot }) {
  const [areas, lines] = [[], []];
  const edgesOf = (period) => period?.sides.map(({ risk }) => risk?.price);
  const hasBand = (period) => edgesOf(period)?.every(Number.isFinite);
  for (const side of [0, 1]) {
    periods.forEach((period, n) => {
      if (!hasBand(period)) return;
      const [left, edges] = [x(n) - slot / 2, edgesOf(period).map(y)];
      lines.push(`${hasBand(periods[n - 1]) ? "L" : "M"}${left} ${edges[side]}h${slot}`);
      if (side) areas.push(`M${left} ${edges[0]}h${slot}V${edges[1]}h${-slot}z`);
    });
  }
  return [path("band", areas), path("band-edge", lines)];
}

function bodies(periods, { x, y, slot }) {
  const drawn = { rise: [], fall: [] };
  const half = Math.max(1.5, slot * 0.3);
  periods.forEach(({ bar }, n) => {
    if (!bar) return;
    const [top, bottom] = [Math.max, Math.min].map((pick) => y(pick(bar.open, bar.close)));
    drawn[bar.close >= bar.open ? "rise" : "fall"].push(
      `M${x(n)} ${y(bar.high)}V${top}M${x(n)} ${bottom}V${y(bar.low)}`,
      `M${x(n) - half} ${top}h${2 * half}V${bottom}h${-2 * half}z`,
    );
  });
  return Object.entries(drawn).map(([kind, steps]) => path(kind, steps));
}

function markers({ time, bar, sides }, n, { x, y }) {
  return sides.flatMap(({ risk, hit }, isShort) => {
    if (!hit) return [];
    const away = isShort ? -1 : 1;
    const tip = y((isShort ? bar?.high : bar?.low) ?? risk?.price ?? hit.price) + 3 * away;
    const d = `M${x(n)} ${tip}l${MARKER} ${2 * MARKER * away}h${-2 * MARKER}z`;
    return [h("path", { key: `${time} ${isShort}`, class: "hit", d })];
  });
}

function lastPrice(price, { y, edge }) {
  return h(
    "g",
    { key: "last", class: "last" },
    h("rect", { x: edge + 2, y: y(price) - 9, width: RIGHT - 2, height: 18, rx: 3 }),
    h("text", { x: edge + 8, y: y(price) + 4 }, format.price(price)),
  );
}
