import { invalidValue } from '../../codec-core/errors.js';
import { describeValue } from '../../containers/sources/argument-kinds.js';
import type { Output } from './output.js';

export function platformOutput(destination: unknown): Output {
  throw invalidValue(`In a browser the destination must be a WritableStream, not ${describeValue(destination)}`);
}
