import { ANY_SOURCE, ANY_TAG, type Communicator, type Request, type Status } from 'tsmpi';
import type { Actor } from './actor.js';
import { dataFor, expectSame, TYPES } from './data.js';
import { Operand } from './operand.js';
import type { Random } from './random.js';

interface Message {
  readonly source: number;
  readonly dest: number;
  readonly tag: number;
  readonly length: number;
  readonly key: number;
}

interface Posted {
  readonly array: Operand;
  readonly request?: Request;
  readonly status?: Status;
}

function planMessages(size: number, mostLength: number, plan: Random): Message[] {
  const isFlood = plan.chance(0.1);
  // Tags of its own keep a wildcard source from taking a message of the next exchange.
  const firstTag = plan.below(2 ** 31 - 3);
  return Array.from({ length: 1 + plan.below(isFlood ? 300 : 12) }, () => ({
    source: plan.below(size),
    dest: plan.below(size),
    tag: firstTag + plan.below(3),
    length: plan.size(isFlood ? 200 : mostLength),
    key: plan.word(),
  }));
}

/**
 * All ranks go through one list of messages in order, each doing its own sends and receives. That
 * cannot deadlock even if no send is buffered, provided that a blocking send has a named receive.
 */
export async function exchange(comm: Communicator, plan: Random, actor: Actor): Promise<void> {
  const { random } = actor;
  const type = plan.pick(TYPES);
  const messages = planMessages(comm.size, actor.mostBytes / type.BYTES_PER_ELEMENT, plan);
  const [anySource, anyTag] = [plan.chance(0.4), plan.chance(0.4)];
  const due = messages.filter(({ dest }) => dest === comm.rank);
  const longest = Math.max(0, ...due.map(({ length }) => length));

  function send({ dest, tag, length, key }: Message): Posted {
    const array = Operand.holding(actor, dataFor(type, length, key));
    const { data } = array;
    if (random.chance(0.1)) return { array, request: comm.sendInit(data, dest, tag).start() };
    if (anySource || dest === comm.rank || random.chance(0.5)) {
      return { array, request: comm[random.chance(0.8) ? 'isend' : 'issend'](data, dest, tag) };
    }
    comm[random.chance(0.8) ? 'send' : 'ssend'](data, dest, tag);
    array.write(new type(length));
    return { array };
  }

  function receive(message: Message, mayBlock: boolean): Posted {
    const array = new Operand(
      actor,
      type,
      anySource || random.chance(0.1) ? longest : message.length,
    );
    const { data } = array;
    const source = anySource ? ANY_SOURCE : message.source;
    const tag = anyTag ? ANY_TAG : message.tag;
    if (random.chance(0.1)) return { array, request: comm.recvInit(data, source, tag).start() };
    if (!mayBlock || random.chance(0.5)) return { array, request: comm.irecv(data, source, tag) };
    if (random.chance(0.2)) comm.probe(source, tag);
    return { array, status: comm.recv(data, source, tag) };
  }

  const postsEarly = random.chance(0.3);
  const receives = postsEarly ? due.map((message) => receive(message, false)) : [];
  const sends: Posted[] = [];
  for (const message of messages) {
    if (messages.length < 20) actor.dawdle();
    if (message.source === comm.rank) sends.push(send(message));
    if (message.dest === comm.rank && !postsEarly) receives.push(receive(message, true));
  }

  for (const { array, request, status } of receives) {
    const { source, tag, count } = status ?? (await actor.complete(request!));
    const index = due.findIndex((one) => one.source === source && (anyTag || one.tag === tag));
    const [message] = index < 0 ? [] : due.splice(index, 1);
    const what = `the message from ${source} with tag ${tag}`;
    if (message?.tag !== tag) throw new Error(`${what} was not sent, or overtook another`);
    expectSame(array.read().subarray(0, count), dataFor(type, message.length, message.key), what);
    array.giveBack();
  }
  for (const { array, request } of sends) {
    if (request !== undefined) await actor.complete(request);
    array.giveBack();
  }
  if (anySource && anyTag) comm.barrier();
}
