// Keeps a page up to date by asking for it again, and serves the login and the copy button.

const PATIENCE_MS = 10000;
const main = document.querySelector("main");
let asked = 0, shown = 0;

/** Fetch the page, and show what has changed. It never fails, but says when it has no connection. */
export async function refresh() {
  const turn = ++asked, offline = document.getElementById("offline");
  try {
    const headers = { "If-None-Match": main.dataset.version };
    const response = await fetch(location.href, { headers, signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.status === 401 || response.status === 404) return location.reload();
    offline.hidden = response.ok || response.status === 304;
    if (!response.ok) return;
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    if (turn < shown) return;
    shown = turn;
    document.title = fresh.title;
    update(main, fresh.querySelector("main"));
    dispatchEvent(new Event("refreshed"));
  } catch {
    offline.hidden = false;
  }
}

/** Make an element like another, in place, so that what was ticked, typed or opened stays so. */
function update(old, fresh) {
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    value === null ? old.removeAttribute(name) : old.setAttribute(name, value);
  }
  const spare = [...old.childNodes];
  const children = [...fresh.childNodes].map((child) => {
    const index = spare.findIndex((node) => identity(node) === identity(child));
    if (index < 0) return child;
    const [kept] = spare.splice(index, 1);
    if (kept.nodeType === Node.ELEMENT_NODE) update(kept, child);
    else if (kept.nodeValue !== child.nodeValue) kept.nodeValue = child.nodeValue;
    return kept;
  });
  spare.forEach((node) => node.remove());
  children.forEach((child, index) => {
    if (old.childNodes[index] !== child) old.insertBefore(child, old.childNodes[index] ?? null);
  });
}

function identity(node) {
  return [node.nodeName, ...["id", "name", "value"].map((name) => node.getAttribute?.(name))].join();
}

async function poll() {
  if (!document.hidden) await refresh();
  setTimeout(poll, 1000 * main.dataset.seconds);
}

if (main.dataset.version) {
  setTimeout(poll, 1000);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
}

const login = document.getElementById("login");
if (login && location.hash) {
  login.key.value = location.hash.slice(1);
  history.replaceState(null, "", location.pathname);
  login.submit();
}

document.querySelector("[data-copies]")?.addEventListener("click", async ({ target }) => {
  const field = document.getElementById(target.dataset.copies);
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    target.textContent = "Copied";
  } catch {
    target.textContent = "Selected: copy it now";
  }
});
