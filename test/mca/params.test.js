import { expect } from 'chai';
import fc from 'fast-check';
import { formatSize, param, parseValue } from '../../framework/mca/params.ts';

const TYPES = {
  size: {
    spec: param.size({ default: 0 }),
    good: [
      [8192, [8192, '8192', '8k', '8K', '8KiB', '8 kb', ' "8k" ', '0x2000', '8192 B']],
      [3 * 2 ** 20, ['3m', '3 MiB']],
      [5 * 2 ** 30, ['5G']],
      [27, ['0x1b']],
    ],
    bad: ['1.5x', '1.5k', 1.5, '', 'k', '010', '8,192', '-1', '9999999t', null, true, [1], 8n],
  },
  int: {
    spec: param.int({ default: 0, min: -5, max: 40 }),
    good: [
      [-5, [-5, '-5']],
      [40, ['+40', "'40'"]],
    ],
    bad: [-6, 41, '4 0', NaN, Infinity],
  },
  float: {
    spec: param.float({ default: 0 }),
    good: [[0.5, [0.5, '.5', '5E-1']]],
    bad: ['0,5', '', '1e999', NaN],
  },
  bool: {
    spec: param.bool({ default: false }),
    good: [
      [true, [true, 'True', 'on', 'YES', 'enabled', 1, '1']],
      [false, [false, 'FALSE', 'Off', 'no', 'disabled', 0, '0']],
    ],
    bad: ['', 'maybe', null],
  },
  enum: {
    spec: param.enum({ default: 'ring', choices: ['ring', 'two_step'] }),
    good: [['two_step', ['two_step', 'Two-Step', '"two_step"']]],
    bad: ['two', '', 1],
  },
  string: {
    spec: param.string({ default: '' }),
    good: [
      ['A b', ['A b', ' "A b" ']],
      ['7', [7]],
    ],
    bad: [null, {}, ['a']],
  },
};

describe('typed values', () => {
  for (const [type, { spec, good, bad }] of Object.entries(TYPES)) {
    it(`${type} takes each spelling`, () => {
      for (const [value, spellings] of good) {
        for (const raw of spellings)
          expect(parseValue('x', spec, raw, 'here'), `${raw}`).to.equal(value);
      }
    });

    it(`${type} refuses the rest, with name and origin`, () => {
      for (const raw of bad) {
        expect(() => parseValue('x', spec, raw, 'here'), `${raw}`)
          .to.throw(/^x is .*\(from here\)\. \w/)
          .with.property('code', 'ERR_CONFIG');
      }
    });
  }

  it('give the range or the nearest choice', () => {
    const size = param.size({ default: 256, min: 256, max: 2 ** 24 });
    expect(() => parseValue('x', size, '17m', 'here')).to.throw('from 256 to 16m');
    expect(() => parseValue('x', TYPES.enum.spec, 'rnig', 'here')).to.throw('name is ring.');
  });

  it('read back every size as it is printed', () => {
    const property = fc.property(fc.nat(), fc.nat(21), (count, shift) => {
      const bytes = count * 2 ** shift;
      return parseValue('x', TYPES.size.spec, formatSize(bytes), 'here') === bytes;
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
