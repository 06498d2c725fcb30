import { testAlone } from './long.js';

testAlone('encrypted');
