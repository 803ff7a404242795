// The departure board. The feed's text only ever becomes text nodes.

const REFRESH_MS = 10_000;
const MOST_MATCHES = 8;
const byId = (id) => document.getElementById(id);

let about = { stations: {}, timezone: "UTC" };
let board = null; // the last answer, with the moment that it came
let reachable = true;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function link(target, ...children) {
  return Object.assign(element("a", "", ...children), { href: `#${new URLSearchParams(target)}` });
}

function clock(seconds) {
  const options = { hour: "2-digit", minute: "2-digit", hourCycle: "h23", timeZone: about.timezone };
  return new Date(1000 * seconds).toLocaleTimeString("en-GB", options);
}

const plain = (text) => text.normalize("NFKD").toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
const trainName = (call) => [call.category, call.train_id].filter(Boolean).join(" ");
const chosen = () => new URLSearchParams(location.hash.slice(1));

function showMatches() {
  const wanted = plain(byId("query").value);
  const found = Object.entries(about.stations)
    .map(([id, name]) => ({ id, name, at: plain(name).indexOf(wanted) }))
    .filter((station) => wanted && station.at >= 0)
    .sort((one, other) => one.at - other.at || one.name.length - other.name.length)
    .slice(0, MOST_MATCHES)
    .map((station) => element("li", "", link({ station: station.id }, station.name)));
  const none = wanted && !found.length ? [element("li", "", element("span", "", "No station has that name."))] : [];
  byId("matches").replaceChildren(...found, ...none);
}

function expected(call, current) {
  if (call.status === "cancelled") return [element("b", "late", "Cancelled")];
  if (call.status === "skipped") return [element("b", "late", "Does not stop")];
  if (call.status === "passed") return [element("small", "", call.side ? "Departed" : "Arrived")];
  if (call.status === "planned" || !current) return [element("small", "", "No live data")];
  const minutes = Math.floor(call.expected / 60) - Math.floor(call.planned / 60);
  const time = element("b", minutes > 0 ? "late" : "on-time", clock(call.expected), minutes > 0 ? ` +${minutes}` : "");
  if (call.status === "operator") return [time, element("small", "", "by the operator")];
  if (call.low === null) return [time, element("small", "", "expected")];
  const [low, high] = [clock(call.low), clock(call.high)];
  return [time, element("small", "", low === high ? "very likely" : `likely ${low}–${high}`)];
}

function row(call, ofTrain, current) {
  const place = ofTrain ? call.station : call.side ? call.headsign : "Ends here";
  const what = element("span", "", element("b", "", place), element("small", "", ofTrain ? "" : trainName(call)));
  const target = ofTrain ? { station: call.station_id } : { trip: call.trip };
  const times = [element("span", "planned", clock(call.planned)), element("span", "expected", ...expected(call, current))];
  return element("li", call.status === "planned" ? "" : call.status, link(target, times[0], what, times[1]));
}

function show() {
  const [trip, station] = [chosen().get("trip"), chosen().get("station")];
  const calls = board?.calls ?? [];
  const current = reachable && board !== null && !board.stale;
  const title = trip ? (calls[0] ? `${trainName(calls[0])} to ${calls[0].headsign}` : "Train") : about.stations[station];
  byId("title").textContent = title ?? "Where do you travel from?";
  document.title = [title, "Live trains"].filter(Boolean).join(" · ");

  const focused = byId("calls").contains(document.activeElement) && document.activeElement.getAttribute("href");
  byId("calls").replaceChildren(...calls.map((call) => row(call, Boolean(trip), current)));
  [...byId("calls").querySelectorAll("a")].find((one) => one.getAttribute("href") === focused)?.focus();

  const none = trip ? "This train is not running now." : station ? "No train is due in the next three hours." : "";
  const legend = "Planned time on the left, expected on the right. The likely range should hold for four trains in five.";
  byId("hint").textContent = calls.length ? legend : board ? none : "";
  byId("alert").textContent = "There is no current live data, so only planned times are shown.";
  byId("alert").hidden = current || (reachable && board === null);
  showAge();
}

function showAge() {
  const age = board && Math.round(board.age_sec + (performance.now() - board.came) / 1000);
  const ago = age < 120 ? `${age} s` : `${Math.round(age / 60)} min`;
  const madeUp = about.made_up ? " These trains are made up." : "";
  byId("age").textContent = board ? `Data of ${clock(board.at)}, received ${ago} ago.${madeUp}` : "";
}

async function fetched(path) {
  const reply = await fetch(path, { signal: AbortSignal.timeout(REFRESH_MS) });
  if (!reply.ok) throw new Error(`status ${reply.status}`);
  return reply.json();
}

async function refresh() {
  const asked = location.hash;
  try {
    if (!Object.keys(about.stations).length) {
      about = await fetched("stations.json");
      byId("home").textContent = `Live trains · ${about.railway}`;
      showMatches();
    }
    const found = await fetched(`board.json?${chosen()}`);
    if (asked !== location.hash) return;
    [board, reachable] = [{ ...found, came: performance.now() }, true];
  } catch {
    reachable = false;
  }
  show();
}

byId("query").addEventListener("input", showMatches);
byId("search").addEventListener("submit", (event) => {
  event.preventDefault();
  byId("matches").querySelector("a")?.click();
});
document.querySelector("header").addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const stops = [byId("query"), ...byId("matches").querySelectorAll("a")];
  if (step) stops[stops.indexOf(document.activeElement) + step]?.focus();
  if (step) event.preventDefault();
});
byId("matches").addEventListener("click", () => setTimeout(() => ((byId("query").value = ""), showMatches())));
addEventListener("hashchange", async () => {
  board = null;
  await refresh();
  byId("title").focus();
});
document.addEventListener("visibilitychange", () => document.hidden || refresh());
setInterval(refresh, REFRESH_MS);
setInterval(showAge, 1000);
refresh();
