import { configureWorkers } from 'decant-audio';
import * as webcodecs from 'decant-audio/webcodecs';
import { beforeAll, describe } from 'vitest';
import { subjectFor } from './behaviours/index.mjs';
import { defineSuite } from './suite.mjs';

describe.each([2, 0])('with %i threads', (maxThreads) => {
  beforeAll(() => configureWorkers({ maxThreads }));
  defineSuite(subjectFor(webcodecs));
});
