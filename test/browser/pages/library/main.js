import * as decant from 'decant-audio';
import * as drm from 'decant-audio/drm';

Object.assign(globalThis, { decant, drm });
