// Requests to the service. The token lives as long as the tab, and never appears in a URL.

import { h } from "./dom.js";
import { queryString } from "./route.js";

const TOKEN_KEY = "gyresweep-token";

// A header that no other site's page can send. It proves where a write comes from when a proxy hides the origin.
export const FROM_THIS_PAGE = { "X-Requested-With": "gyresweep" };

export const hasToken = () => Boolean(sessionStorage.getItem(TOKEN_KEY));

export const setToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);

export const url = (path, query = {}) => `v1${path}${queryString(query)}`;

const credentials = () => ({ ...FROM_THIS_PAGE, ...(hasToken() && { Authorization: `Bearer ${sessionStorage.getItem(TOKEN_KEY)}` }) });

// The Error for an answer with an error status. `problem` is its body, if that is JSON.
function httpError({ status, statusText }, problem) {
  const message = problem?.detail ?? `The service answered ${status} ${statusText}.`;
  return Object.assign(new Error(message), { status, errors: problem?.errors ?? [] });
}

// Fetch with the token. Throws an Error, with a message for the user, unless the answer is a success.
export async function request(address, options = {}) {
  const headers = { ...options.headers, ...credentials() };
  let response;
  try {
    response = await fetch(address, { ...options, headers });
  } catch {
    options.signal?.throwIfAborted();
    throw new Error("The service does not answer. Check that gyresweep serve is still running.");
  }
  if (response.ok) return response;
  throw httpError(response, await response.json().catch(() => null));
}

// Upload a file. This uses XMLHttpRequest, because fetch cannot report the progress of an upload.
export function put(path, file, onProgress, signal) {
  return new Promise((resolve, reject) => {
    const sending = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    sending.open("PUT", url(path));
    for (const header of Object.entries(credentials())) sending.setRequestHeader(...header);
    sending.upload.addEventListener("progress", ({ loaded, total }) => onProgress(loaded / (total || 1)));
    sending.addEventListener("load", () => (sending.status < 300 ? resolve() : reject(httpError(sending, sending.response))));
    sending.addEventListener("error", () => reject(new Error("The upload broke off. Check that it is a file, not a folder, and that the service is running.")));
    sending.addEventListener("abort", () => reject(signal.reason));
    signal.addEventListener("abort", () => sending.abort());
    sending.send(file);
  });
}

export const get = async (path, query, signal) => (await request(url(path, query), { signal })).json();

export const post = async (path, options) => (await request(url(path), { method: "POST", ...options })).json();

export const getStatic = async (name) => (await request(`static/${name}`)).json();

export const specText = async (id, signal) => (await request(url(`/sweeps/${id}/spec`, { format: "yaml" }), { signal })).text();

// Save an answer as a file. A plain link cannot carry the token, so with a token the file passes through the page.
export async function download(address) {
  if (!hasToken()) return h("a", { href: address, download: true }).click();
  const response = await request(address);
  const name = response.headers.get("Content-Disposition").match(/filename="(.*)"/)[1];
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Yield server-sent events as [name, data]. EventSource cannot be used, because it cannot send a token.
export async function* events(path, signal) {
  const reader = (await request(url(path), { signal })).body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const blocks = (unread + piece.value).split("\n\n");
    unread = blocks.pop();
    for (const lines of blocks.map((block) => block.split("\n"))) {
      const field = (name) => lines.find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
      if (field("data")) yield [field("event"), JSON.parse(field("data"))];
    }
  }
}
