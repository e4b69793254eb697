// Calls every entry of every addon with mixtures of right and wrong arguments, and prints how many
// calls each accepted and refused. It is a program of its own, since a failure may be a crash.
import { Random } from '../../scripts/stress/random.ts';
import { nativePins } from '../../framework/native/binding.ts';
import { everyEntry, sharedNumbers } from './entries.js';

const TRIALS = Number(process.argv[2]);
const MOST_ARGUMENTS = 8;
const GUARD = 0xa5;
/** No number below equals a word of these, so no futex wait sleeps. */
const FILL = 0x55;
const [addon, pins] = [everyEntry, nativePins()];
const PAGE = addon.pageSize();
const random = new Random(7);
const tally = {};
/** Lent and registered memory must outlive its use. */
const kept = [];
Error.stackTraceLimit = 0;

const NOT_NUMBERS = [undefined, null, 'text', -1, 1.5, NaN, Infinity, 2 ** 53, 1n, Symbol(), {}];
const EDGES = [1, 7, 63, 65, PAGE - 1, PAGE + 1, 2 ** 31 - 1, 2 ** 31, 2 ** 32, 2 ** 53 - 1];

function makeFixture() {
  const fd = addon.createMemoryFile(4 * PAGE);
  const mapped = new Uint8Array(addon.mapFile(fd, 0, 4 * PAGE)).fill(FILL);
  const guarded = new Uint8Array(3 * 64).fill(GUARD).fill(FILL, 64, 128);
  const filled = (buffer) => new Uint8Array(buffer).fill(FILL);
  const [exact, pages] = [filled(new ArrayBuffer(64)), filled(new ArrayBuffer(4 * PAGE))];
  const detached = new Uint8Array(128);
  structuredClone(detached.buffer, { transfer: [detached.buffer] });
  const shrunk = new Uint8Array(new ArrayBuffer(128, { maxByteLength: 128 }), 64, 64);
  shrunk.buffer.resize(8);
  const closed = addon.mapWindow(fd, 0, PAGE, false);
  addon.closeWindow(closed);
  pins?.openHeap(fd, 0, 4 * PAGE, PAGE);
  const firstPage = PAGE - (addon.addressOf(pages) % PAGE);

  const mailbox = addon.createMemoryFile(addon.mailboxBytes(1));
  const slot = pins?.pin(pages);
  // For entries that chance would never satisfy.
  const examples = {
    adopt: [slot, fd, firstPage, firstPage + PAGE],
    openHeap: [fd, 0, 4 * PAGE, PAGE],
    createMatcher: [mailbox, fd, 0, 1, 1, 64],
    'createMatcher.attach': [0, fd, mailbox, fd],
    openWriter: [mapped, exact, 2, PAGE],
    openReader: [mapped, exact, 2, PAGE],
    useKernels: [addon.kernels(), 0],
    // What it sends comes back to it.
    openMailbox: [mapped, exact, 2, PAGE, mapped, 0],
    // With this provider, no peer that chance names is on a network.
    openFabric: ['libfabric.so.1', 'shm', '', '', fd, PAGE],
    'openFabric.send': [100, 0, 8, 0],
    'openFabric.copy': [101, 0, 8, 0, exact, exact, 1],
  };

  const numbers = [0, 0, 0, 0, 0, 1, 2, 8, 64, PAGE, fd, fd];
  const views = [exact, exact, guarded.subarray(64, 128), mapped];
  const others = [
    ...[addon.mapWindow(fd, 0, PAGE, false), closed, slot, firstPage, firstPage + PAGE],
    ...[detached, shrunk, new Uint8Array(0), exact.subarray(1), filled(new SharedArrayBuffer(64))],
    ...[new DataView(exact.buffer, 8), new Float64Array(exact.buffer), exact.buffer],
    ...[true, false, () => {}, [0], [0, 'text'], [2 ** 20], new Array(5)],
  ];
  const pools = [numbers, numbers, numbers, views, views, others, EDGES, NOT_NUMBERS];
  kept.push(pools, pages);
  return { numbers, pools, guarded, examples, scratch: addon.addressOf(pages) };
}

const LOOPBACK = '127.0.0.1';
const listener = addon.socketListen(LOOPBACK);
const ownPort = addon.socketPort(listener);
const ownSocket = addon.socketConnect(LOOPBACK, ownPort, 1000);
const NO_SUCH_DESCRIPTOR = 2 ** 31 - 1;
const orWrong = (right) => (random.chance(0.8) ? right : random.pick(NOT_NUMBERS));

/** Sockets are the fuzzer's own, no descriptor of Node's is touched, and nothing waits. */
function confineDescriptors(name, args) {
  if (name === 'socketListen' || name === 'socketConnect') {
    args[0] = orWrong(LOOPBACK);
    args[1] = orWrong(ownPort);
  } else if (name.startsWith('socket') || name === 'watch') {
    args[0] = orWrong(random.pick([ownSocket, listener, NO_SUCH_DESCRIPTOR]));
  } else if (['closeDescriptor', 'closeOnExec', 'dieWithParent'].includes(name)) {
    args[0] = orWrong(NO_SUCH_DESCRIPTOR);
  }
  if (['socketAwaitInput', 'poll'].includes(name) && Number.isInteger(args[1])) args[1] = 0;
}

/** An entry that names a process is given this one or none, and an address that is its to spoil. */
function confine(name, args, { scratch }) {
  confineDescriptors(name, args);
  if (!/process|tracer|pid/i.test(name)) return;
  args[0] = random.chance(0.8) ? process.pid : random.pick(NOT_NUMBERS);
  args[1] = random.chance(0.8) ? random.pick([0, scratch]) : random.pick(NOT_NUMBERS);
}

const ringWords = new Int32Array(sharedNumbers.ringWords);
const callWords = new Int32Array(sharedNumbers.callWords, 0, 16);
const callFigures = new Float64Array(sharedNumbers.callFigures);
const WORDS = [0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 8, 64, -1, PAGE, 2 ** 31 - 1];

/** Half of the time it describes a collective of two ranks, of any kind. */
function scrambleNumbers() {
  for (const words of [ringWords, callWords])
    words.forEach((_, at) => (words[at] = random.pick(WORDS)));
  callFigures.set([Infinity, 0]);
  for (let list = 8; list < callFigures.length; list += 1024) {
    callFigures.set([random.pick([...WORDS, 0.5, NaN]), random.pick(WORDS)], list);
  }
  if (random.chance(0.5)) return;
  const form = random.below(2 ** 11) + (random.pick([1, 8]) << 11) + (random.below(2 ** 8) << 15);
  callWords.set([form, random.below(2), 0], 1);
  callWords.set([random.below(2), 2, 0, 0], 8);
}

const runFigures = new Float64Array(sharedNumbers.runFigures);

/** Two layouts of up to two axes, which often fit 64 bytes and often just do not. */
function scrambleLayouts() {
  const figure = () =>
    random.pick(random.chance(0.9) ? [0, 1, 1, 2, 2, 8, 8, -8, 31, 56] : [...EDGES, NaN]);
  runFigures.forEach((_, at) => (runFigures[at] = figure()));
  for (const side of [1, 69])
    if (random.chance(0.9)) runFigures.set([0, 2 + 2 * random.below(3)], side);
}

/** Most calls alter one that got an answer of its own, and so reach past the first check. */
function fuzz(owner, label, name, fixture) {
  const counts = (tally[label] ??= { accepted: 0, refused: 0 });
  const anyValue = () => random.pick(random.pick(fixture.pools));
  const byAnswer = new Map();
  const example = fixture.examples[label] ?? fixture.examples[name];
  if (example) byAnswer.set('example', Object.assign(Array(MOST_ARGUMENTS).fill(0), example));
  let made;
  for (let trial = 0; trial < (name === 'socketConnect' ? 200 : TRIALS); trial++) {
    const mutates = byAnswer.size > 1 && random.chance(0.7);
    const args = mutates
      ? random.pick([...byAnswer.values()]).with(random.below(MOST_ARGUMENTS), anyValue())
      : Array.from({ length: MOST_ARGUMENTS }, anyValue);
    confine(name, args, fixture);
    if (/Fragment|Room|Pu(sh|ll)|Call/.test(name)) scrambleNumbers();
    if (name === 'copyRuns') scrambleLayouts();
    try {
      const result = owner[name](...args);
      counts.accepted++;
      byAnswer.set('accepted', args);
      if (name === 'createMemoryFile') addon.closeMemoryFile(result);
      if (/^socket(Listen|Connect|Accept)$/.test(name) && result >= 0)
        addon.closeDescriptor(result);
      if (Object.getPrototypeOf(result ?? 0) === Object.prototype) made = result;
    } catch (error) {
      counts.refused++;
      byAnswer.set(error.message, args);
    }
    // It takes no arguments, or has started enough threads.
    if (
      counts.accepted >= 20 &&
      (counts.refused === 0 || made !== undefined) &&
      name !== 'startCall'
    )
      break;
  }
  const guards = [...fixture.guarded.subarray(0, 64), ...fixture.guarded.subarray(128)];
  if (guards.some((byte) => byte !== GUARD)) throw new Error(`${label} wrote outside a view`);
  return made;
}

/** The second round finds the object closed, if it has a way to be. */
function fuzzMethods(object, label, fixture) {
  const names = Object.getOwnPropertyNames(object);
  fixture.numbers.push(...names.map((name) => object[name]).filter(Number.isInteger));
  const methods = names.filter((name) => typeof object[name] === 'function');
  methods.sort((a, b) => (a === 'close') - (b === 'close'));
  for (const name of [...methods, ...methods]) fuzz(object, `${label}.${name}`, name, fixture);
}

for (const [prefix, owner] of Object.entries({ addon, pins: pins ?? {} })) {
  for (const name of Object.keys(owner)) {
    const fixture = makeFixture();
    const made = fuzz(owner, `${prefix}.${name}`, name, fixture);
    if (made !== undefined) fuzzMethods(made, name, fixture);
  }
}
console.log(JSON.stringify(tally));
