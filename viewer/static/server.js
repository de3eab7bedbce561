// Asks the server. Every request carries the token, and names the recording.

const given = new URLSearchParams(location.search);
export const inFolder = given.has("rec");

export function address(path, query = {}) {
  const own = { token: given.get("token"), ...(inFolder && { rec: given.get("rec") }) };
  return `${path}?${new URLSearchParams({ ...own, ...query })}`;
}

/** The response. A failure throws an error whose message is one line for the user. */
export async function request(path, query, options) {
  const response = await fetch(address(path, query), options).catch(() => {
    throw new Error("The viewer has stopped. Run `cuffless view` again, and open its new address.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

export const ask = async (name, query) => (await request(`/api/${name}`, query)).json();

export async function post(name, body = {}) {
  const options = { method: "POST", body: JSON.stringify(body) };
  return (await request(`/api/${name}`, {}, options)).json();
}

/** Wraps `job` so that it never runs twice at once. Calls made meanwhile become one more run. */
export function oneAtATime(job) {
  let running = null;
  let again = false;
  async function run() {
    try {
      while (again) {
        again = false;
        await job();
      }
    } finally {
      running = null;
    }
  }
  return () => {
    again = true;
    return (running ??= run());
  };
}
