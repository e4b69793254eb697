import { inject, injectable, multiInject, optional } from 'inversify';
import { MpiError } from '../base/errors.js';
import { SERVICES, type Services } from '../boot/services.js';
import type { Candidate } from '../mca/candidate.js';
import { parameterName, prefixOf } from '../mca/catalog.js';
import { Decline } from '../mca/component.js';
import { Configuration } from '../mca/configuration.js';
import { Btl, type BtlModule, type DirectLink, type FragmentLink } from './contract.js';
import type { PlacementLink } from './placement.js';
import type { Lane, Route } from './route.js';

type BtlCandidate = Candidate<Services, BtlModule>;
/** Each transport's address on one rank, or null where it declined. */
type Addresses = ({ address: unknown } | null)[];

/** One that the user has named is opened at once, so that it fails if it cannot run. */
function standsBy({ entry, demanded }: BtlCandidate): boolean {
  return entry.standsBy && !demanded;
}

/** Opens the transports and chooses among them for each peer. */
@injectable()
export class BtlSelector {
  /** Those that have been opened, or have declined. */
  private readonly modules = new Map<number, BtlModule | undefined>();
  /** The latest reason for which each transport declined, to explain an unreachable peer. */
  private readonly reasons = new Map<string, string>();

  constructor(
    @multiInject(Btl.token) @optional() private readonly candidates: readonly BtlCandidate[],
    @inject(SERVICES) private readonly services: Services,
    @inject(Configuration) private readonly configuration: Configuration,
  ) {}

  /** Returns the route to each rank of the job. */
  async connect(): Promise<Route[]> {
    const mine: Addresses = this.candidates.map((candidate, id) => {
      if (standsBy(candidate)) return { address: null };
      const module = this.moduleAt(id);
      return module ? { address: module.address } : null;
    });
    const everyone = await this.services.job.boot.exchange(mine);
    return everyone.map((addresses, peer) => this.routeTo(peer, addresses));
  }

  /** A boot exchange that carries the transports' endpoints along, which saves them their own. */
  async exchangeWithEndpoints<Card>(card: Card): Promise<Card[]> {
    const { modules } = this;
    const endpoints = Object.fromEntries(
      [...modules].map(([id, module]) => [id, module?.endpoint?.()]),
    );
    const everyone = await this.services.job.boot.exchange({ card, endpoints });
    for (const [id, module] of modules) {
      module?.meet?.(everyone.map((rank) => rank.endpoints[id]));
    }
    return everyone.map((rank) => rank.card);
  }

  close(): void {
    for (const module of this.modules.values()) module?.close?.();
  }

  private moduleAt(id: number): BtlModule | undefined {
    const { modules, candidates, services } = this;
    if (!modules.has(id))
      modules.set(id, this.accepted(candidates[id], candidates[id].open(services)));
    return modules.get(id);
  }

  private accepted<Result>(candidate: BtlCandidate, result: Result | Decline): Result | undefined {
    if (!(result instanceof Decline)) return result;
    if (candidate.demanded) throw candidate.refusal(result);
    const { name, entry, priority } = candidate;
    if (!this.reasons.has(name) && priority > (entry.params.priority.default as number)) {
      const setting = this.configuration.describe(parameterName(entry, 'priority'));
      this.services.job.notice(`${setting}, but ${name} cannot run: ${result.reason}.`);
    }
    this.reasons.set(name, result.reason);
    return undefined;
  }

  private isRanked({ entry }: BtlCandidate): boolean {
    return this.configuration.isRankedByUser(entry);
  }

  /**
   * By default, direct transports compete with the one that carries fragments, whatever their
   * priority. If the user has ranked the best, the order is strict, and ends with that one.
   */
  private routeTo(peer: number, addresses: Addresses): Route {
    let fragments: Lane<FragmentLink> | undefined;
    let placement: Lane<PlacementLink> | undefined;
    const direct: Lane<DirectLink>[] = [];
    let wantsDirect = false;
    let best: BtlCandidate | undefined;
    for (const [id, candidate] of this.candidates.entries()) {
      const { name } = candidate;
      const bytes = this.services.counters.counter(`${prefixOf(candidate.entry)}_bytes`);
      if (addresses[id] === null || (fragments && standsBy(candidate))) continue;
      if (fragments && this.isRanked(best!)) {
        candidate.trace(`is not needed for rank ${peer}, since ${best!.name} was ranked first`);
        continue;
      }
      const isPreferred = best === undefined && this.isRanked(candidate);
      const answer = this.moduleAt(id)?.connect(peer, addresses[id].address, isPreferred);
      if (answer instanceof Decline) candidate.trace(`declined rank ${peer}: ${answer.reason}`);
      const connection = this.accepted(candidate, answer);
      if (connection) best ??= candidate;
      if (connection?.fragments) fragments ??= { name, id, bytes, link: connection.fragments() };
      if (connection?.placement && direct.length === 0) {
        placement ??= { name, id, bytes, link: connection.placement };
      }
      if (connection?.direct) {
        direct.push({ name, id, bytes, link: connection.direct });
        wantsDirect ||= candidate.demanded || this.isRanked(candidate);
      }
      if (connection) candidate.trace(`reaches rank ${peer}`);
    }
    if (fragments === undefined) throw this.unreachable(peer);
    return { fragments, direct, placement, wantsDirect };
  }

  private unreachable(peer: number): MpiError {
    const { rank } = this.services.job;
    const target = peer === rank ? 'itself' : `rank ${peer}`;
    const tried = this.candidates.map(({ name }) =>
      this.reasons.has(name) ? `${name} (declined: ${this.reasons.get(name)})` : name,
    );
    return new MpiError('ERR_CONFIG', {
      problem:
        `no transport carries fragments from rank ${rank} to ${target}; ` +
        `those tried were ${tried.join(', ') || 'none'}`,
      remedy: this.adviceOnExcluded(),
    });
  }

  /** Only opening a transport shows whom it reaches, so its help text must guide the choice. */
  private adviceOnExcluded(): string | undefined {
    const helpful = this.configuration
      .componentsOf('btl')
      .filter((entry) => entry.carriesFragments);
    const excluded = helpful.flatMap((entry) => {
      const exclusion = this.configuration.exclusionOf(entry);
      return exclusion ? [{ entry, exclusion }] : [];
    });
    const lines = [...new Set(excluded.map(({ exclusion }) => exclusion))].flatMap((reason) => [
      `Because ${reason}, these were left out:`,
      ...excluded
        .filter(({ exclusion }) => exclusion === reason)
        .map(({ entry }) => `  ${entry.name}: ${entry.help}`),
    ]);
    return lines.length > 0 ? ['Allow one that does.', ...lines].join('\n') : undefined;
  }
}
