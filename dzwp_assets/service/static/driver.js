// A driver's taps. Each is stored on the phone first, and stays there until the service has answered it.

import { refresh } from "./live.js";

const RETRY_MS = 3000, PATIENCE_MS = 30000, DOUBLE_TAP_MS = 700, PHOTO_SIDE = 1024;
const BEFORE = { start: "accept" }; // the state to which an undo goes back, unless that is "open"
const messages = document.getElementById("messages"), dialog = document.querySelector("dialog");
let isSending = false, tappedAt = -Infinity;

// The lists go by the driver and not by the link, so that a new link sends what an old one left.
const read = (list) => JSON.parse(localStorage.getItem(`${list} ${messages.dataset.driver}`) ?? "[]");
const write = (list, items) => localStorage.setItem(`${list} ${messages.dataset.driver}`, JSON.stringify(items));
const tell = (text, lasts = true) => write("messages", [...read("messages"), { text, lasts }]);
const changes = () => [...document.querySelectorAll(".change")].map((line) => line.innerText);
const knownChanges = new Set(changes());

function enqueue(tap, at = Date.now()) {
  const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
  try {
    write("messages", read("messages").filter(({ lasts }) => lasts));
    write("taps", [...read("taps"), { key, at, tap }]);
  } catch {
    if (!tap.photo) return alert("This browser cannot store your tap, so it was not sent.");
    alert("The phone has no room for another unsent photo. The tap is kept without it.");
    return enqueue({ ...tap, photo: null }, at);
  }
  show();
  send();
}

/** Send the stored taps in their order, until one gets no final answer. */
async function send() {
  if (isSending) return;
  isSending = true;
  try {
    for (let next; (next = read("taps")[0]); show()) {
      const response = await fetch(`${location.pathname}/taps`, {
        method: "POST",
        headers: { "Content-Type": "application/json", "Idempotency-Key": next.key },
        body: JSON.stringify({ ...next.tap, age_seconds: Math.max(Date.now() - next.at, 0) / 1000 }),
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      if (!response.ok && ![400, 413, 422].includes(response.status)) break;
      const { message, detail } = await response.json();
      await refresh();
      write("taps", read("taps").filter(({ key }) => key !== next.key));
      const what = [next.tap.action.replace("_", "-"), next.tap.order_id].filter(Boolean).join(" ");
      if (detail) tell(`Not recorded (${what}): ${detail}`);
      if (message) tell(message, false);
    }
  } catch {
    // There is no signal, so the taps wait for the next try.
  }
  isSending = false;
}

/** Show the page as it will be once the stored taps are sent, and the messages not yet dismissed. */
function show() {
  const taps = read("taps").map(({ tap }) => tap), unsent = document.getElementById("unsent");
  for (const element of document.querySelectorAll("[data-subject]")) {
    const isOwn = (tap) => tap.action !== "sign_up" && `${tap.wave}/${tap.order_id ?? ""}` === element.dataset.subject;
    const last = taps.findLast(isOwn);
    element.dataset.served ??= element.dataset.state;
    element.dataset.state = last?.undoes ? BEFORE[last.undoes] ?? "open" : last?.action ?? element.dataset.served;
    element.toggleAttribute("data-unsent", Boolean(last));
  }
  unsent.hidden = !read("taps").some(({ at }) => Date.now() - at > RETRY_MS / 2);
  unsent.textContent = `Not sent yet: ${taps.length}. Keep this page open, or open it again when you have a signal.`;
  const texts = read("messages");
  if (texts.length === messages.children.length) return;
  messages.replaceChildren(...texts.map(({ text }, index) => {
    const line = Object.assign(document.createElement("p"), { className: "warning row" });
    const button = Object.assign(document.createElement("button"), { className: "last", textContent: "OK" });
    button.onclick = () => (write("messages", texts.filter((_, other) => other !== index)), show());
    line.append(text, button);
    return line;
  }));
}

/** Ask for a tap's reason and photo, and store the tap unless the driver cancels. */
function ask(question, tap) {
  const form = dialog.querySelector("form");
  form.reset();
  dialog.dataset.state = question;
  dialog.returnValue = "";
  dialog.onclose = async () => {
    if (!dialog.returnValue) return;
    const at = Date.now(), [file] = form.photo.files;
    const reason = [question === "failed" && form.why.value, form.note.value.trim()].filter(Boolean).join(": ");
    const place = question === "breakdown" ? await position() : {};
    enqueue({ ...tap, ...place, reason, photo: file ? await shrunk(file) : null }, at);
  };
  dialog.showModal();
}

async function shrunk(file) {
  try {
    const image = await createImageBitmap(file), scale = Math.min(PHOTO_SIDE / Math.max(image.width, image.height), 1);
    const canvas = Object.assign(document.createElement("canvas"), { width: image.width * scale, height: image.height * scale });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    return canvas.toDataURL("image/jpeg", 0.6).split(",")[1];
  } catch {
    tell("That file is not a photo, so the stop is reported without it.");
    return null;
  }
}

function position() {
  return new Promise((resolve) => {
    // A question about permission that is never answered must not hold up the report.
    setTimeout(resolve, 10000, {});
    const found = ({ coords }) => resolve({ lat: coords.latitude, lng: coords.longitude });
    navigator.geolocation.getCurrentPosition(found, () => resolve({}));
  });
}

// The second of a double tap would land on the button that has replaced the first.
function isDoubleTap({ timeStamp }) {
  if (timeStamp - tappedAt < DOUBLE_TAP_MS) return true;
  tappedAt = timeStamp;
  return false;
}

document.addEventListener("click", (event) => {
  const { tap, asks } = event.target.dataset;
  if (!tap || isDoubleTap(event)) return;
  asks ? ask(asks, JSON.parse(tap)) : enqueue(JSON.parse(tap));
});
document.querySelector("main").addEventListener("submit", (event) => {
  event.preventDefault();
  const stated = [...new FormData(event.target)].filter(([, value]) => value);
  if (!isDoubleTap(event)) enqueue({ action: "sign_up", ...Object.fromEntries(stated) });
});
addEventListener("refreshed", () => {
  // The line on a change may be off the screen, so it is repeated where it stays in sight.
  for (const text of changes().filter((text) => !knownChanges.has(text))) {
    knownChanges.add(text);
    tell(text, false);
    navigator.vibrate?.(300);
  }
  show();
});
addEventListener("online", send);
setInterval(() => (show(), send()), RETRY_MS);
show();
send();

// The worker keeps what passes through it, so the page is fetched once more when it takes over.
navigator.serviceWorker?.addEventListener("controllerchange", () => fetch(location.href));
navigator.serviceWorker?.register("/static/worker.js", { scope: "/driver/" });
