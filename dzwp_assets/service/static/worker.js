// Keeps a copy of a driver's page and its scripts, so that the page opens with no signal.

const CACHE = "dzwp", SCRIPTS = ["/static/live.js", "/static/driver.js"], PATIENCE_MS = 8000;

addEventListener("install", (event) => event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(SCRIPTS))));
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  if (event.request.method === "GET") event.respondWith(answer(event.request));
});

async function answer(request) {
  const cache = await caches.open(CACHE), path = new URL(request.url).pathname;
  await dropExpired(cache);
  // A page that asks for itself again must learn that there is no signal.
  const copy = request.destination ? await cache.match(path) : null;
  try {
    const late = new Promise((_, reject) => copy && setTimeout(reject, PATIENCE_MS));
    const response = await Promise.race([fetch(request), late]);
    const seconds = response.headers.get("Keep-Seconds");
    if (response.status === 404) await cache.delete(path);
    if (response.ok && (seconds || SCRIPTS.includes(path))) {
      const headers = new Headers(response.headers);
      if (seconds) headers.set("Kept-Until", Date.now() + 1000 * seconds);
      await cache.put(path, new Response(response.clone().body, { headers }));
    }
    return response.status >= 500 && copy ? copy : response;
  } catch {
    return copy ?? Response.error();
  }
}

async function dropExpired(cache) {
  for (const request of await cache.keys()) {
    const until = (await cache.match(request))?.headers.get("Kept-Until");
    if (until && until < Date.now()) await cache.delete(request);
  }
}
