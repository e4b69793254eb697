import { expect } from 'chai';
import { Race, Way } from '../../../components/pml/coop/race.ts';

/** The ways of so many messages, each of which takes what `paceOf` says. */
function run(race, messages, paceOf) {
  return Array.from({ length: messages }, (_, message) => {
    const way = race.choose();
    race.record(way, paceOf(way, message));
    return way;
  });
}

const paces = (pipeline, direct) => (way) => (way === Way.Pipeline ? pipeline : direct);
const shareOf = (ways, way) => ways.filter((taken) => taken === way).length / ways.length;

describe("pml/coop's race between two copies and one", () => {
  it('spends under two per cent of the time on a way that loses', () => {
    for (const direct of [1, 1.5, 3, 10]) {
      const lost = shareOf(run(new Race(), 20_000, paces(1, direct)), Way.Direct) * (direct - 1);
      expect(lost, `${direct} times as slow`).to.be.below(0.02);
    }
  });

  it('follows a change in either direction', () => {
    const race = new Race();
    for (const [direct, winner] of [
      [0.3, Way.Direct],
      [4, Way.Pipeline],
      [0.3, Way.Direct],
    ]) {
      const ways = run(race, 4000, paces(1, direct));
      expect(shareOf(ways.slice(-1000), winner)).to.be.above(0.95);
    }
  });

  it('is not misled by messages that were interrupted', () => {
    const paceOf = (way, message) => paces(1, 2)(way) * (message % 16 === 15 ? 500 : 1);
    expect(shareOf(run(new Race(), 5000, paceOf), Way.Pipeline)).to.be.above(0.98);
  });
});
