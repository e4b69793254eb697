import { writeSync } from 'node:fs';
import type { Counters } from '../base/counters.js';
import { MpiError, show } from '../base/errors.js';
import { isRecord } from '../base/records.js';
import { NeedsAddon } from '../native/portable/refusal.js';
import { type CatalogEntry, isBuiltIn, labelOf, locateComponent, prefixOf } from './catalog.js';
import { type Component, Decline, type FrameworkName } from './component.js';
import type { Configuration } from './configuration.js';
import type { ParamValue } from './params.js';
import { describeFailure } from './plugin-failure.js';

/** What a selector needs of a wrapper. */
export interface Wrapper<Context, Module> {
  openWrapper(context: Context): Module;
}

function declineFor({ reason }: NeedsAddon): Decline {
  return new Decline(reason.replace(/\.$/, ''));
}

/** A component that the configuration allows, with its parameters resolved. */
export class Candidate<Context = never, Module = unknown> implements Wrapper<Context, Module> {
  readonly name: string;
  readonly priority: number;
  /** Whether the user asked for it by name, so that it must not be passed over in silence. */
  readonly demanded: boolean;
  private readonly params: Record<string, ParamValue>;
  private probed: { answer: Decline | undefined } | undefined = undefined;

  private constructor(
    readonly entry: CatalogEntry,
    private readonly component: () => Component<Context, Module>,
    private readonly configuration: Configuration,
  ) {
    this.name = entry.name;
    this.priority = configuration.priorityOf(entry);
    this.demanded = configuration.demands(entry);
    this.params = configuration.paramsOf(entry);
    // A faulty plugin is to fail now, and not in whichever call first comes to it.
    if (!isBuiltIn(entry)) this.probed = { answer: this.probe() };
  }

  static async of(entry: CatalogEntry, configuration: Configuration): Promise<Candidate> {
    return new Candidate(entry, await locateComponent(entry), configuration);
  }

  /** Set if the component cannot run on this machine. */
  get unavailable(): Decline | undefined {
    return (this.probed ??= { answer: this.probe() }).answer;
  }

  open(context: Context): Module | Decline {
    const result = this.unavailable ?? this.openChecked(context);
    this.trace(result instanceof Decline ? `declined: ${result.reason}` : 'opened');
    return result;
  }

  /** Opens a wrapper. It is on only because the user said so, so a refusal stops the job. */
  openWrapper(context: Context): Module {
    const module = this.open(context);
    if (!(module instanceof Decline)) return module;
    throw new MpiError('ERR_CONFIG', {
      problem: `${labelOf(this.entry)} is enabled, but cannot run: ${module.reason}`,
    });
  }

  /** Prints under `<framework>_base_verbose`. */
  trace(text: string): void {
    if (!this.configuration.get(`${this.entry.framework}_base_verbose`).value) return;
    writeSync(2, `tsmpi: ${labelOf(this.entry)} (priority ${this.priority}) ${text}\n`);
  }

  /** The error for a component that was asked for by name and declined. */
  refusal({ reason }: Decline): MpiError {
    const { framework } = this.entry;
    return new MpiError('ERR_CONFIG', {
      problem: `${this.configuration.describe(framework)}, but ${this.name} cannot run: ${reason}`,
      remedy: `Remove it from the ${framework} list.`,
    });
  }

  private openChecked(context: Context): Module | Decline {
    const subject = `the open function of ${labelOf(this.entry)}`;
    const remedy = 'It must return its module, or decline(reason), at once.';
    const counters = (context as { counters?: Counters }).counters?.within(prefixOf(this.entry));
    let result: Module | Decline;
    try {
      result = this.component().open({
        ...context,
        ...(counters && { counters }),
        params: this.params,
      });
    } catch (cause) {
      if (cause instanceof NeedsAddon) return declineFor(cause);
      if (cause instanceof MpiError) throw cause;
      throw this.broken(`${subject} failed: ${describeFailure(cause)}`, remedy, cause);
    }
    if (result instanceof Decline) return result;
    if (!isRecord(result) || result instanceof Promise) {
      throw this.broken(`${subject} returned ${show(result)}`, remedy);
    }
    const missing = this.component().methods.find((method) => typeof result[method] !== 'function');
    if (missing === undefined) return result;
    throw this.broken(`${subject} returned a module without the method ${missing}`, remedy);
  }

  private probe(): Decline | undefined {
    if (!this.entry.probes) return undefined;
    const component = this.component();
    const subject = `the probe function of ${labelOf(this.entry)}`;
    const remedy = 'It must return decline(reason) or nothing, at once.';
    let result: unknown;
    try {
      result = component.probe?.(this.params);
    } catch (cause) {
      if (cause instanceof NeedsAddon) return declineFor(cause);
      throw this.broken(`${subject} failed: ${describeFailure(cause)}`, remedy, cause);
    }
    if (result === undefined || result instanceof Decline) return result;
    throw this.broken(`${subject} returned ${show(result)}`, remedy);
  }

  broken(problem: string, remedy: string, cause?: unknown): MpiError {
    return new MpiError('ERR_CONFIG', { problem, origin: this.entry.url, remedy, cause });
  }
}

/** The components of a framework that the configuration allows, or its wrappers, best first. */
export async function loadCandidates(
  configuration: Configuration,
  framework: FrameworkName,
  wraps = false,
): Promise<Candidate[]> {
  const entries = configuration
    .componentsOf(framework)
    .filter((entry) => entry.wraps === wraps && configuration.exclusionOf(entry) === undefined);
  return Promise.all(entries.map((entry) => Candidate.of(entry, configuration)));
}

/** Opens the best component that accepts, for the frameworks in which only one can run. */
export function openBest<Context, Module>(
  framework: FrameworkName,
  candidates: readonly Candidate<Context, Module>[],
  context: Context,
): { name: string; module: Module } {
  const reasons: string[] = [];
  for (const candidate of candidates) {
    const module = candidate.open(context);
    if (!(module instanceof Decline)) return { name: candidate.name, module };
    reasons.push(`${candidate.name}: ${module.reason}`);
  }
  throw noneCanRun(framework, reasons);
}

export function noneCanRun(framework: FrameworkName, reasons: readonly string[]): MpiError {
  return new MpiError('ERR_CONFIG', {
    problem: `no ${framework} component can run (${reasons.join('; ') || 'none is allowed'})`,
    remedy: `Check the ${framework} list; "tsmpi info" shows it and its origin.`,
  });
}
