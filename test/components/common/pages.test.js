import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { roundUpToPages, Segment } from '../../../framework/memory/segment.ts';
import { native } from '../../../framework/native/binding.ts';
import {
  numaNodesOfPages,
  setReadAhead,
} from '../../../components/common/shared-collectives/pages.ts';

function mapPages(count) {
  const segment = Segment.create(count * roundUpToPages(1));
  const pages = new Uint8Array(segment.map(0, count * roundUpToPages(1)));
  segment.close();
  return pages;
}

describe('page placement', () => {
  it('turns read-ahead off and on', () => {
    const pages = mapPages(2);
    const mapping = new RegExp(`^${native().addressOf(pages).toString(16)}-[^]*?VmFlags:(.*)`, 'm');
    const flags = () => mapping.exec(readFileSync('/proc/self/smaps', 'utf8'))[1].split(' ');
    expect(setReadAhead(pages, false)).to.equal(true);
    expect(flags()).to.include('rr');
    expect(setReadAhead(pages, true)).to.equal(true);
    expect(flags()).not.to.include('rr');
  });

  it('reports a node for the touched pages only', function () {
    const pages = mapPages(300);
    pages.fill(1, 0, 260 * roundUpToPages(1));
    const placed = numaNodesOfPages(pages).map((node) => node !== undefined);
    expect(placed).to.have.length(300);
    // Container sandboxes often forbid move_pages.
    if (!placed.includes(true)) this.skip();
    expect(placed).to.deep.equal(placed.map((_, page) => page < 260));
  });

  it('refuses a range that starts inside a page', () => {
    const inside = mapPages(1).subarray(8);
    expect(() => setReadAhead(inside, false)).to.throw('page boundary');
    expect(() => numaNodesOfPages(inside)).to.throw('page boundary');
  });
});
