import { expect, test } from 'vitest';
import { fuzz } from './campaign.mjs';

test('a short run of the fuzzer finds no fault, and every target both passes and refuses input', async () => {
  // It starts late in a round, so that some cases run on workers.
  const { caseCount, faults, outcomes } = await fuzz({ seed: 1, firstCase: 950, endCase: 1550 });
  expect(faults).toEqual([]);
  expect(caseCount).toBe(600);
  for (const [name, { accepted, ...refusals }] of Object.entries(outcomes)) {
    expect(accepted, name).toBeGreaterThan(0);
    if (!['packets', 'ogg-opus'].includes(name)) expect(refusals, name).not.toEqual({});
  }
}, 240_000);
