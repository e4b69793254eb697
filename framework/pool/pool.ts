import { checkOptions } from '../launcher/requirements.js';
import { usableCpuCount } from '../topology/cpus.js';
import { map, run } from './calls.js';
import { Desk } from './desk.js';
import { Dispatcher } from './dispatcher.js';
import { LocalStaff } from './local-staff.js';
import {
  type MapOptions,
  POOL_REQUIREMENTS,
  type PoolOptions,
  type StreamOptions,
} from './options.js';
import { planGang } from './planning.js';
import { stream } from './stream.js';
import type { AnyModule, ArgumentsOf, NameIn, ResultOf } from './task-module.js';
import { type RunArguments, Workers } from './workers.js';

type ItemOf<Export> = ArgumentsOf<Export> extends [] ? unknown : ArgumentsOf<Export>[0];

/** Independent workers, each of which runs one task at a time. Values are copied as a call is made. */
export class Pool<Module = AnyModule> extends Workers {
  /** Calls an export on some worker. */
  run<Name extends NameIn<Module>>(
    name: Name,
    ...rest: RunArguments<Module[Name]>
  ): Promise<ResultOf<Module[Name]>> {
    return run(this.desk, name, rest[0], rest[1]);
  }

  /** Calls an export with each item, and gives the results in order. The first failure rejects it. */
  map<Name extends NameIn<Module>>(
    name: Name,
    items: Iterable<ItemOf<Module[Name]>>,
    options?: MapOptions,
  ): Promise<ResultOf<Module[Name]>[]> {
    return map(this.desk, name, items, options);
  }

  /** As `map`, but it takes items only as fast as their results are taken. */
  stream<Name extends NameIn<Module>>(
    name: Name,
    items: Iterable<ItemOf<Module[Name]>> | AsyncIterable<ItemOf<Module[Name]>>,
    options?: StreamOptions,
  ): AsyncGenerator<ResultOf<Module[Name]>, void, undefined> {
    return stream(this.desk, name, items, options);
  }
}

/** Starts workers that import a module and run its exports. It rejects as that import does. */
export async function createPool<Module = AnyModule>(
  module: string | URL,
  options: PoolOptions = {},
): Promise<Pool<Module>> {
  checkOptions('createPool', options, POOL_REQUIREMENTS);
  const plan = await planGang(module, { ...options, ranks: 1 }, false);
  const { workers = usableCpuCount(), maxQueue } = options;
  const dispatcher = new Dispatcher((own) => new LocalStaff(own, plan, workers));
  try {
    const names = await dispatcher.staff.ready;
    return new Pool(new Desk(dispatcher, { noun: 'pool', names, maxQueue, arrays: plan.arrays }));
  } catch (error) {
    await dispatcher.close();
    throw error;
  }
}
