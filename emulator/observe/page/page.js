// Asks for /state four times a second, and draws it. Text from the run is only ever set as textContent.
"use strict";

const POLL_MS = 250;
const token = new URLSearchParams(location.search).get("token");
const byId = id => document.getElementById(id);
let state = null, reachable = false, refusal = "";

function address(path, more) {
  return `${path}?${new URLSearchParams({token, ...more})}`;
}

function draw(parent, tag, attributes, text = "") {
  const shape = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.textContent = text;
  return parent.appendChild(shape);
}

function write(parent, x, y, anchor, text, kind = "") {
  return draw(parent, "text", {x, y, "text-anchor": anchor, class: kind}, text);
}

function emptied(id) {
  byId(id).replaceChildren();
  return byId(id);
}

// Commands

async function command(name, text = "") {
  try {
    const reply = await fetch(address("command", {name, text}), {method: "POST"});
    refusal = reply.ok ? "" : `Refused: ${await reply.text()}`;
  } catch {
    refusal = "The command did not reach the run.";
  }
  showHeader();
}

const inject = fault => command("inject", JSON.stringify(fault));
const faultsOn = relay => state.faults.filter(fault => fault.active && fault.relay === relay);
const clearable = relay => faultsOn(relay).filter(fault => ["live", "scripted"].includes(fault.origin));
const lacks = (relay, kind) => !clearable(relay).some(fault => fault.kind === kind);

const BUTTONS = {
  Crash: {helps: relay => lacks(relay, "crash"), press: relay => inject({kind: "crash", relay})},
  Mute: {helps: relay => lacks(relay, "mute"), press: relay => inject({kind: "mute", relay})},
  Delay: {helps: () => true, press: relay => inject({kind: "delay", relay, delay: byId("delay").valueAsNumber})},
  Restore: {
    helps: relay => clearable(relay).length > 0,
    async press(relay) {
      for (const fault of clearable(relay)) await command("clear", fault.id);
    },
  },
};

// The header and the nodes

const steerable = () => reachable && state.takes_commands;
const relayOf = node => Number(node.name.match(/^relay-(\d+)$/)?.[1] ?? 0);
const describe = fault => [fault.kind, fault.delay, fault.gain_db].filter(part => part !== undefined).join(" ");

function condition(node) {
  const faults = faultsOn(relayOf(node));
  if (node.state !== "joined") return {words: node.state, kind: "down"};
  if (!faults.length) return {words: "up", kind: "well"};
  return {words: faults.map(describe).join(", "), kind: faults.some(f => f.kind === "crash") ? "down" : "hurt"};
}

function showHeader() {
  document.title = byId("title").textContent = state.title || "relaylab";
  document.body.classList.toggle("gone", !reachable);
  byId("state").textContent = reachable ? state.state : "gone";
  byId("state").className = `badge ${!reachable ? "down" : state.state === "running" ? "well" : "hurt"}`;
  byId("progress").textContent =
    `SNR ${state.snr_db} dB · point ${state.point} of ${state.points} · round ${state.round.toLocaleString("en")}`;
  byId("pause").textContent = state.state === "paused" ? "Resume" : "Pause";
  byId("pause").disabled = !steerable();
  const notice = !reachable ? "The run has ended, or cannot be reached. This is the last that it showed."
    : !state.takes_commands ? "The buttons are off, since a run with --in-process takes no commands." : refusal;
  byId("notice").textContent = notice;
  byId("notice").hidden = !notice;
}

// A row is made once, so that a button is never replaced in the middle of a click.
function rowOf(node) {
  if (byId(node.name)) return byId(node.name);
  const row = draw(byId("nodes"), "tr", {id: node.name});
  const cells = Array.from({length: 5}, () => row.insertCell());
  draw(cells[0], "b", {}, node.name);
  draw(cells[0], "small", {});
  for (const [name, {press}] of relayOf(node) ? Object.entries(BUTTONS) : [])
    draw(cells[4], "button", {name, "aria-label": `${name} ${node.name}`}, name).onclick = () => press(relayOf(node));
  return row;
}

function showNodes() {
  for (const node of state.nodes) {
    const [name, status, power, selected, buttons] = rowOf(node).cells;
    const relay = state.relays[relayOf(node) - 1], {words, kind} = condition(node);
    name.lastChild.textContent = node.host ?? "";
    status.textContent = `● ${words}`;
    status.className = kind;
    power.textContent = relay?.power?.toFixed(2) ?? "";
    selected.textContent = !relay ? "" : "selected" in relay ? `${Math.round(100 * relay.selected)}%` : "always";
    for (const button of buttons.children) button.disabled = !steerable() || !BUTTONS[button.name].helps(relayOf(node));
  }
}

// Figures

function drawLink(svg, [x1, y1], [x2, y2], gain, label, silent) {
  const middle = (x1 + x2) / 2, off = silent || gain === null;
  draw(svg, "path", {
    class: off ? "link silent" : "link",
    d: `M${x1} ${y1}C${middle} ${y1} ${middle} ${y2} ${x2} ${y2}`,
    "stroke-width": off ? 1.5 : Math.min(8, Math.max(0.6, 3.5 + gain / 4)),
  });
  const words = gain === null ? "lost" : silent ? "silent" : label ?? `${Number(gain.toFixed(1))} dB`;
  return () => {
    draw(svg, "rect", {class: "gain", x: middle - 26, y: (y1 + y2) / 2 - 9, width: 52, height: 18, rx: 9});
    write(svg, middle, (y1 + y2) / 2 + 4, "middle", words);
  };
}

function drawNode(svg, name, x, y, share) {
  const node = state.nodes.find(each => each.name === name);
  draw(svg, "rect", {class: `node ${condition(node).kind}`, x: x - 52, y: y - 16, width: 104, height: 32, rx: 8});
  if (share) draw(svg, "rect", {class: "share", x: x - 49, y: y - 13, width: 98 * share, height: 26, rx: 5});
  write(svg, x, y + 4.5, "middle", name, "name");
}

function showMap() {
  const svg = emptied("map"), direct = "direct_db" in state;
  const rows = state.relays.length + direct, height = Math.max(270, 44 * rows);
  const width = Math.max(480, svg.clientWidth), centre = width / 2, level = row => height * (row + 0.5) / rows;
  const source = [106, height / 2], destination = [width - 106, height / 2];
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const labels = state.relays.flatMap((relay, k) => [
    drawLink(svg, source, [centre - 52, level(k)], relay.first_hop_db, state.ideal_first_hop ? "ideal" : null),
    drawLink(svg, [centre + 52, level(k)], destination, relay.second_hop_db, null, relay.silent),
  ]);
  if (direct) {
    const low = [centre, level(rows - 1)];
    labels.push(drawLink(svg, source, low, state.direct_db, "direct"), drawLink(svg, low, destination, state.direct_db));
  }
  labels.forEach(label => label());
  drawNode(svg, "source", 54, height / 2);
  drawNode(svg, "destination", width - 54, height / 2);
  state.relays.forEach((relay, k) => drawNode(svg, `relay-${k + 1}`, centre, level(k), relay.selected));
}

function showConstellation() {
  const svg = emptied("constellation"), peak = Math.max(1e-9, ...state.samples.flat().map(Math.abs));
  const reach = 2 ** (Math.ceil(2 * Math.log2(peak)) / 2);
  const place = value => (130 + 126 * value / reach).toFixed(1);
  const dots = samples => samples.map(([real, imaginary]) => `M${place(real)} ${place(-imaginary)}h0`).join("");
  draw(svg, "path", {class: "grid", fill: "none", d: "M4 4H256V256H4zM130 4V256M4 130H256"});
  draw(svg, "path", {class: "dots older", d: dots(state.samples.slice(0, -state.block_samples))});
  draw(svg, "path", {class: "dots", d: dots(state.samples.slice(-state.block_samples))});
  if (state.samples.length) write(svg, 252, 144, "end", Number(reach.toPrecision(2)));
}

// `levels` are the grid's [height from 0 to 1, label], and `heightOf` gives a step's, or null for a gap.
function drawChart(id, levels, heightOf, namesFaults) {
  const svg = emptied(id), left = 44, right = svg.clientWidth - 4, top = 8, bottom = 110;
  if (!state.history.length) return;
  const first = state.history[0].round, last = state.history.at(-1).round + state.history.at(-1).rounds;
  const x = round => left + (right - left) * Math.min(1, Math.max(0, (round - first) / (last - first)));
  const y = height => bottom - (bottom - top) * height;
  for (const [height, label] of levels) {
    draw(svg, "path", {class: "grid", d: `M${left} ${y(height)}H${right}`});
    write(svg, left - 6, y(height) + 4, "end", label);
  }
  const free = [0, 0]; // where each row of names may go on
  for (const fault of state.faults.toSorted((a, b) => a.at_round - b.at_round)) {
    const rounds = fault.for_rounds ?? (fault.kind.endsWith("-crash") ? 0 : Infinity); // an end's crash has no length
    const from = x(fault.at_round), width = Math.max(1, x(fault.at_round + rounds) - from);
    const words = describe(fault) + (fault.relay ? ` · relay ${fault.relay}` : ""), length = 6.5 * words.length;
    draw(svg, "rect", {class: "fault", x: from, y: top, width, height: bottom - top});
    const start = Math.min(from, right - length), row = free.findIndex(end => end <= start);
    if (!namesFaults || row < 0) continue;
    write(svg, start + 3, bottom - 5 - 13 * row, "start", words, "cause");
    free[row] = start + length;
  }
  let joined = false;
  const path = state.history.map(step => {
    const height = heightOf(step), move = joined ? "L" : "M";
    joined = height !== null;
    return joined ? `${move}${x(step.round)} ${y(height)}H${x(step.round + step.rounds)}` : "";
  });
  draw(svg, "path", {class: "trace", d: path.join("")});
  write(svg, left, bottom + 15, "start", `round ${first.toLocaleString("en")}`);
  write(svg, right, bottom + 15, "end", last.toLocaleString("en"));
}

function showCharts() {
  const rate = count => count.bit_errors / count.bits, now = state.history.at(-1);
  const told = count => count.bit_errors ? rate(count).toExponential(2) : "no errors";
  const decades = state.history.filter(step => step.bit_errors).map(step => Math.log10(rate(step)));
  const high = decades.length ? Math.ceil(Math.max(...decades)) : 0;
  const span = Math.max(1, high - Math.floor(Math.min(high, ...decades)));
  const levels = Array.from({length: span + 1}, (_, i) => [1 - i / span, high - i ? `1e${high - i}` : "1"]);
  drawChart("ber", levels, step => step.bit_errors ? 1 - (high - Math.log10(rate(step))) / span : null, true);
  const most = state.bits_per_sample;
  drawChart("goodput", [0, 0.5, 1].map(part => [part, (part * most).toFixed(2)]), step => step.goodput / most);
  byId("ber-now").textContent = now ? `${told(now)} now, ${told(state)} in this point` : "";
  byId("goodput-now").textContent = now ? `${now.goodput?.toFixed(3)} bits a sample, in codewords with no error` : "";
  byId("traffic").hidden = !state.traffic;
  byId("traffic").textContent =
    `Packets: ${["offered", "delivered", "dropped"].map(fate => `${state.traffic?.[fate]} ${fate}`).join(", ")}`;
}

async function poll() {
  try {
    const reply = await fetch(address("state"), {signal: AbortSignal.timeout(10000)});
    reachable = reply.ok;
    if (reachable) state = await reply.json();
  } catch {
    reachable = false;
  }
  setTimeout(poll, reachable ? POLL_MS : 8 * POLL_MS);
  for (const show of state ? [showHeader, showNodes, showMap, showConstellation, showCharts] : []) show();
}

byId("pause").onclick = () => command(state.state === "paused" ? "resume" : "pause");
poll();
