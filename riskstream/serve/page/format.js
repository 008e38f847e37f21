// Figures and times as text. What is not known is a dash, never a zero.

const UNKNOWN = "—";

function formatter(options) {
  const format = new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options });
  return (value) => (Number.isFinite(value) ? format.format(value).replace("-", "−") : UNKNOWN);
}

const decimals = (count) => ({ minimumFractionDigits: count, maximumFractionDigits: count });
const digits = (count) => ({ minimumSignificantDigits: count, maximumSignificantDigits: count });

// A book may be kept in a currency of which a hundredth is a lot.
function amount(options) {
  const whole = formatter({ ...options, ...decimals(0) });
  const small = formatter({ ...options, maximumSignificantDigits: 3 });
  const isSmall = (value) => Number.isFinite(value) && Math.abs(value) < 100;
  return (value) => (isSmall(value) ? small(Math.round(value * 1e8) / 1e8) : whole(value));
}

export const money = amount({});
export const signedMoney = amount({ signDisplay: "exceptZero" });
export const count = formatter(decimals(0));
export const tenths = formatter(decimals(1));
export const hundredths = formatter(decimals(2));
export const quantity = formatter({ maximumSignificantDigits: 12 });
const sixDigits = formatter(digits(6));
export const price = (value) => (Math.abs(value) >= 10_000 ? hundredths : sixDigits)(value);
export const share = formatter({ style: "percent", ...decimals(0) });
export const percent = formatter({ style: "percent", ...digits(3) });
export const level = formatter({ style: "percent", maximumFractionDigits: 6 });
export const times = (ratio) => (Number.isFinite(ratio) ? `${hundredths(ratio)}×` : UNKNOWN);
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export const moment = (time) =>
  time ? new Date(time).toISOString().slice(0, 19).replace("T", " ") : UNKNOWN;
export const clock = (time) => (time ? moment(time).slice(11) : UNKNOWN);

// The date is left out only if it is that of `today`.
export function when(time, today) {
  return moment(time).slice(0, 10) === moment(today).slice(0, 10) ? clock(time) : moment(time);
}

export function duration(seconds) {
  if (seconds < 120) return `${count(seconds)} s`;
  return seconds < 7200 ? `${count(seconds / 60)} min` : `${count(seconds / 3600)} h`;
}

export function horizon(name) {
  const [, days, isCalendar] = /^(\d+)(c?)d$/.exec(name) ?? [];
  if (days) return plural(Number(days), isCalendar ? "calendar day" : "trading day");
  return { "1bar": "1 bar", eod: "to the close" }[name] ?? name;
}
