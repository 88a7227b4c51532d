// Requests to the server. Paths are relative, so the page works behind a proxy's prefix.

import { storedToken } from "./token.js";

const PATIENCE_MS = 15_000;

/** A request that failed. Its `status` is 0 if the server itself did not answer. */
export class Failure extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const pathOf = (name) => `v1/optimizers/${encodeURIComponent(name)}`;

/** The reply's fields, and `now` by the server's clock, which the browser's may differ from. */
export function getJson(path, query) {
  const read = async (reply) => {
    const now = (Date.parse(reply.headers.get("Date")) || Date.now()) / 1000;
    return { ...(await reply.json()), now };
  };
  const signal = AbortSignal.timeout(PATIENCE_MS);
  return request(`${path}?${new URLSearchParams(query)}`, read, { signal });
}

export function sendJson(method, path, fields) {
  const options = { method, body: JSON.stringify(fields), signal: AbortSignal.timeout(PATIENCE_MS) };
  return request(path, (reply) => reply.json(), options);
}

/** A link cannot carry a token, so with one the file is fetched first and then saved. */
export async function download(path, filename) {
  const blob = storedToken() && (await request(path, (reply) => reply.blob()));
  const href = blob ? URL.createObjectURL(blob) : path;
  Object.assign(document.createElement("a"), { href, download: filename }).click();
  if (blob) setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function request(url, read, options) {
  const headers = storedToken() ? { Authorization: `Bearer ${storedToken()}` } : {};
  let reply, problem;
  try {
    reply = await fetch(url, { ...options, headers, cache: "no-store" });
    if (reply.ok) return await read(reply);
    problem = await reply.json();
  } catch {
    // No connection, no reply in time, or a proxy's own error page.
  }
  if (problem?.detail) throw new Failure(reply.status, problem.detail);
  throw new Failure(0, "The server is not answering");
}
