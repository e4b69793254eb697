import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { TraceFile } from '../../../components/common/monitor/trace-file.ts';
import { project } from '../../support/command.js';

describe('a trace file', () => {
  it('becomes whole JSON when the last of many writers ends', () => {
    const path = join(project({ 'trace.json': 'an older trace' }), 'trace.json');
    const writers = Array.from({ length: 200 }, (_, writer) => new TraceFile(path, writer, 200));
    for (const [writer, file] of [...writers.entries()].reverse()) {
      expect(readFileSync(path, 'utf8')).not.to.include(']');
      file.append([{ writer }]);
      file.end();
    }
    // As when two find at once that they are the last.
    writers[5].end();
    const text = readFileSync(path, 'utf8');
    expect(
      JSON.parse(text)
        .slice(1)
        .map(({ writer }) => writer),
    ).to.have.members([...writers.keys()]);
    expect(text, 'what Perfetto knows the format by').to.match(/^\[\{"/);
  });
});
