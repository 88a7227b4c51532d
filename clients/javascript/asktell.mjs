// A client of `asktell serve` for Node 18 and later, on fetch.
//
// A call that fails throws an Error with the server's message, and its `status` and `field`.
// A lost request is sent again, safely, for `retrySeconds`.

const env = globalThis.process?.env ?? {};
const unique = () => Math.random().toString(36).slice(2);

export class Optimizer {
  #base;
  #token;
  #retrySeconds;

  /** Create the optimizer `name` from `spec` ({bounds, goal, ...}), or resume it. */
  static async open(url, name, spec, { token, retrySeconds } = {}) {
    const opt = new Optimizer();
    opt.#base = `${url.replace(/\/+$/, "")}/v1/optimizers/${encodeURIComponent(name)}`;
    opt.#token = token ?? env.ASKTELL_TOKEN;
    opt.#retrySeconds = retrySeconds ?? Number(env.ASKTELL_RETRY_SECONDS || 30);
    await opt.#send("PUT", "", spec);
    return opt;
  }

  /** The next point: {id, x, params}. */
  async ask() {
    // A result's id makes tell and step safe to repeat. An ask needs a key.
    const headers = { "Idempotency-Key": `${Date.now()}-${unique()}${unique()}` };
    return (await this.#send("POST", "/ask", {}, headers)).points[0];
  }

  /** Report a result. NaN or null is a failed evaluation. `extra` is {changed, epoch, time, x}. */
  tell(point, fitness, extra = {}) {
    return this.#send("POST", "/tell", { id: point.id, fitness, ...extra });
  }

  /** Report a result and get the next point, in one round trip. */
  async step(point, fitness, extra = {}) {
    return (await this.#send("POST", "/step", { id: point.id, fitness, ...extra })).points[0];
  }

  /** Where to operate now: {x, params, fitness}. After a change, fitness is null for a while. */
  best() {
    return this.#send("GET", "/best");
  }

  async #send(method, route, body, headers = {}) {
    if (this.#token) headers.Authorization = `Bearer ${this.#token}`;
    const request = { method, headers, body: JSON.stringify(body) };
    const { reply, text } = await this.#fetchPatiently(new URL(this.#base + route), request);
    const warning = reply.headers.get("Asktell-Warning");
    if (warning) console.warn(`asktell: ${warning}`);
    if (reply.ok) return JSON.parse(text);
    const isProblem = reply.headers.get("Content-Type")?.includes("problem+json");
    const { detail, field } = isProblem ? JSON.parse(text) : { detail: `HTTP ${reply.status}` };
    throw Object.assign(new Error(detail), { status: reply.status, field });
  }

  async #fetchPatiently(url, request) {
    const deadline = performance.now() + 1000 * this.#retrySeconds;
    for (let pause = 50; ; pause = Math.min(2 * pause, 1000)) {
      let failure;
      try {
        const reply = await fetch(url, { ...request, signal: AbortSignal.timeout(30_000) });
        const text = await reply.text();
        if (![502, 503, 504].includes(reply.status)) return { reply, text };
        failure = text;
      } catch (lost) {
        failure = lost.cause ?? lost;
      }
      if (!(performance.now() < deadline)) throw new Error(`cannot reach ${url}: ${failure}`);
      await new Promise((resume) => setTimeout(resume, pause));
    }
  }
}
