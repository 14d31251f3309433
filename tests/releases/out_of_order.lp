\ The variables are first used in another order than they are declared.
Maximize
 obj: 0.3 n + 0.3 b + 0.6 a
Subject To
 limit: 2 a + b + n <= 3
Bounds
 1 <= n <= 3
Binaries
 a b
Generals
 n
End
