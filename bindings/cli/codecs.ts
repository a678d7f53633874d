import type { Range } from '../../codec-core/host.js';
import { getCapabilities } from '../decoders.js';
import { print } from './output.js';

function spanOf(values: readonly number[] | Range): string {
  const { min, max } = 'min' in values ? values : { min: Math.min(...values), max: Math.max(...values) };
  return min === max ? `${min}` : `${min}-${max}`;
}

/** `decant codecs`. */
export function runCodecs(): Promise<void> {
  const rows = [
    ['DECODER', 'MIME TYPE', 'RATES (HZ)', 'CHANNELS', ''],
    ...getCapabilities().map(({ name, mime, sampleRates, channelCounts, available }) => [
      ...[name, mime, spanOf(sampleRates), spanOf(channelCounts)],
      available ? '' : 'needs --fdk-wasm',
    ]),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column])).join('  '));
  return print(lines.map((line) => line.trimEnd()).join('\n'));
}
