/** A division of the ranks into teams, each of which reduces its own members' inputs first. */
export class Teams {
  readonly count: number;
  /** This rank's team, which one that is, and this rank's place in it. */
  readonly members: readonly number[];
  readonly index: number;
  readonly place: number;
  /** The first rank of each team. */
  readonly leaders: readonly number[];
  /** 0, 1 and so on, for each team. */
  readonly indexes: readonly number[];
  private readonly ranks: number;

  constructor(teams: readonly (readonly number[])[], rank: number) {
    this.count = teams.length;
    this.index = teams.findIndex((team) => team.includes(rank));
    this.members = teams[this.index];
    this.place = this.members.indexOf(rank);
    this.leaders = teams.map(([leader]) => leader);
    this.indexes = [...teams.keys()];
    this.ranks = teams.flat().length;
  }

  /** The members share out all of a round's slices. A share ends where the next starts. */
  firstSliceOf(place: number): number {
    return Math.floor((place * this.ranks) / this.members.length);
  }
}
