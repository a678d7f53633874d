import * as decant from 'decant-audio';
import * as drm from 'decant-audio/drm';
import * as outcomes from './outcomes.js';

Object.assign(globalThis, { decant, drm, outcomes });
