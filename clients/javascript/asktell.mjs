// A client of `asktell serve` for Node 18 and later.
//
// A call that fails throws an Error with the server's message, and its `status` and `field`.
// A reply is awaited for `timeoutSeconds`. After a failure the request is sent again, safely, for
// `retrySeconds`.

const env = globalThis.process?.env ?? {};
const LOOPBACK = /^((.+\.)?localhost|127\.[\d.]+|\[::1\])$/;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const unique = () => Math.random().toString(36).slice(2);

export class Optimizer {
  #base;
  #token;
  #timeoutSeconds;
  #retrySeconds;

  /** Create the optimizer `name` from `spec` ({bounds, goal, ...}), or resume it. */
  static async open(url, name, spec, { token, timeoutSeconds, retrySeconds } = {}) {
    const opt = new Optimizer();
    opt.#base = `${url.replace(/\/+$/, "")}/v1/optimizers/${encodeURIComponent(name)}`;
    opt.#token = token ?? env.ASKTELL_TOKEN;
    opt.#retrySeconds = seconds(retrySeconds, "ASKTELL_RETRY_SECONDS", 0);
    opt.#timeoutSeconds = seconds(timeoutSeconds, "ASKTELL_TIMEOUT_SECONDS", Number.MIN_VALUE);
    await opt.#send("PUT", "", spec);
    return opt;
  }

  /** The next point: {id, x, params}. Without a `context`, the last one stands. */
  async ask({ context } = {}) {
    // A result's id makes tell and step safe to repeat. An ask needs a key.
    const headers = { "Idempotency-Key": `${Date.now()}-${unique()}${unique()}` };
    return (await this.#send("POST", "/ask", { context }, headers)).points[0];
  }

  /**
   * Report a result. NaN or null is a failed evaluation. `extra` is
   * {changed, epoch, time, x, outputs, measured_context}.
   */
  tell(point, fitness, extra = {}) {
    return this.#send("POST", "/tell", { id: point.id, fitness, ...extra });
  }

  /** As `tell`, and get the next point in the same round trip. `extra` may hold its `context`. */
  async step(point, fitness, extra = {}) {
    return (await this.#send("POST", "/step", { id: point.id, fitness, ...extra })).points[0];
  }

  /** Where to operate now: {x, params, fitness}. After a change, fitness is null for a while. */
  best() {
    return this.#send("GET", "/best");
  }

  async #send(method, route, body, headers = {}) {
    if (this.#token) headers.Authorization = `Bearer ${this.#token}`;
    const request = { method, headers, body: JSON.stringify(body, plain) };
    const { status, header, text, content } = await this.#sendPatiently(route, request);
    if (header("asktell-warning")) console.warn(`asktell: ${asUtf8(header("asktell-warning"))}`);
    if (status < 300) return content;
    const isProblem = header("content-type")?.includes("problem+json");
    const { detail, field } = isProblem ? JSON.parse(text) : { detail: `HTTP ${status}` };
    throw Object.assign(new Error(detail), { status, field });
  }

  async #sendPatiently(route, request) {
    const url = new URL(this.#base + route);
    const isLocal = globalThis.process?.versions?.node && LOOPBACK.test(url.hostname);
    const exchange = isLocal ? exchangeDirectly : exchangeByFetch;
    const timeout = Math.min(Math.ceil(1000 * this.#timeoutSeconds), LONGEST_TIMER_MS);
    let deadline;
    for (let pause = 50; ; pause = Math.min(2 * pause, 1000)) {
      let failure;
      try {
        const reply = await exchange(url, { ...request, signal: AbortSignal.timeout(timeout) });
        // A reply that was cut short does not parse, and so counts as lost.
        if (reply.status < 300) return { ...reply, content: JSON.parse(reply.text) };
        if (![502, 503, 504].includes(reply.status)) return reply;
        failure = reply.text;
      } catch (lost) {
        failure = lost.cause ?? lost;
      }
      const now = performance.now();
      deadline ??= now + 1000 * this.#retrySeconds;
      if (now >= deadline) throw new Error(`cannot reach ${url}: ${failure}`);
      await new Promise((resume) => setTimeout(resume, pause));
    }
  }
}

async function exchangeByFetch(url, request) {
  const reply = await fetch(url, request);
  const header = (name) => reply.headers.get(name);
  return { status: reply.status, header, text: await reply.text() };
}

const directAgents = {};

// Under NODE_USE_ENV_PROXY, fetch sends even a call to this machine, with its token, to the proxy.
async function exchangeDirectly(url, { body, ...request }) {
  const http = await (url.protocol === "https:" ? import("node:https") : import("node:http"));
  const agent = (directAgents[url.protocol] ??= new http.Agent({ keepAlive: true }));
  const reply = await new Promise((resolve, reject) => {
    http.request(url, { ...request, agent }, resolve).on("error", reject).end(body);
  });
  let text = "";
  for await (const part of reply.setEncoding("utf8")) text += part;
  return { status: reply.statusCode, header: (name) => reply.headers[name], text };
}

// A header arrives as one character for each byte.
function asUtf8(header) {
  return new TextDecoder().decode(Uint8Array.from(header, (byte) => byte.charCodeAt(0)));
}

// JSON.stringify would write a Map as {}, and a Float64Array as an object.
function plain(key, value) {
  if (value instanceof Map) return Object.fromEntries(value);
  return ArrayBuffer.isView(value) ? Array.from(value) : value;
}

function seconds(option, variable, least) {
  const given = option ?? (env[variable] || 30);
  if (Number(given) >= least) return Number(given);
  const source = option == null ? variable : "options";
  throw new Error(`${source}: expected a number of seconds, got '${given}'`);
}
