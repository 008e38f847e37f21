// Requests to the monitor, with the token if there is one.

const TOKEN = "riskstream.token";
const PATIENCE = 30_000; // ms

export const token = () => sessionStorage.getItem(TOKEN);
export const keepToken = (secret) => sessionStorage.setItem(TOKEN, secret);
export const dropToken = () => sessionStorage.removeItem(TOKEN);

// Starting afresh leaves nothing of the desk on the screen or in memory.
export function signOut() {
  dropToken();
  location.reload();
}

// The error of a refusal has its `status`.
export async function request(path, { patience = PATIENCE, ...options } = {}) {
  const headers = token() ? { authorization: `Bearer ${token()}` } : {};
  const signal = AbortSignal.timeout(patience);
  const response = await fetch(path, { ...options, headers, signal }).catch(() => {
    throw new Error("the monitor did not answer");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(error ?? `status ${response.status}`), { status: response.status });
}

export async function get(path, query = {}, options = {}) {
  return (await request(`${path}?${new URLSearchParams(query)}`, options)).json();
}

export async function post(path, body) {
  return (await request(path, { method: "POST", body: JSON.stringify(body) })).json();
}

export function route(kind, name, action) {
  return `api/v1/${kind}/${encodeURIComponent(name)}/${action}`;
}

export function openSocket(query) {
  const url = new URL(`ws?${new URLSearchParams(query)}`, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const offers = token() ? [`bearer.${base64url(token())}`] : [];
  return new WebSocket(url, ["riskstream", ...offers]);
}

function base64url(text) {
  return btoa(text).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
