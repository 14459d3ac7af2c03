import { JSON_PIECES, type JsonKernels } from '../../memory/generated/kernels.js';
import { formatKernels } from '../io/text-kernels.js';

export const jsonKernels = /* @__PURE__ */ formatKernels<JsonKernels>(JSON_PIECES);
