import { testFusion } from './fusion-cases.js';

testFusion();
