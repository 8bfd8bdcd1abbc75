"""The lectures' sheets as students type them, and the other layouts that people use."""

QUEUE = {
    "A1": "Queue at the help desk",
    "A3": ["Arrival rate", 15],
    "A4": ["Service rate:", 20],
    "A6": ["ID", "U1", "Exp X", "Arrival time", "Start time", "U2", "Exp Y", "Finish time"],
    "I6": ["Waiting time", "Idle time"],
    "A7:A36": list(range(1, 31)),
    "B7:B36": "=RAND()",
    "C7:C36": "=-LN(B7)/$B$3",
    "D7": ["=C7", "=D7"],
    "D8:D36": "=D7+C8",
    "E8:E36": "=MAX(D8,H7)",
    "F7:F36": "=RAND()",
    "G7:G36": "=-1/$B$4*LN(F7)",
    "H7:H36": "=SUM(E7+G7)",
    "I7:I36": "=H7-D7",
    "J7": "=E7",
    "J8:J36": "=E8-H7",
    "A37": "Total",
    "I37:J37": "=SUM(I7:I36)",
    "L6": ["Average wait", "=AVERAGE(I7:I36)"],
    "L7": ["Utilization", "=1-J37/H36"],
    "L8": ["Share who queue", '=COUNTIF(J7:J36,"=0")/COUNT(A7:A36)'],
    "L9": ["W in theory", "=1/(B4-B3)"],
}

INVENTORY = {
    "A1:A7": ["Reorder point", "Order up to", "Price", "Unit cost", "Fee", "Holding", "Penalty"],
    "B1:B7": [3, 10, 10, 4, 2, 1, 2],
    "D1": ["Day", "Begin stock", "U", "Demand", "End stock", "Order", "Revenue", "Order cost"],
    "L1": ["Holding cost", "Penalty cost", "Profit", "Profit so far"],
    "D2": 0,
    "H2": 10,
    "D3:D42": "=D2+1",
    "E3:E42": "=H2+I2",
    "F3:F42": "=RAND()",
    "G3:G42": "=ROUNDUP(8*F3,0)",
    "H3:H42": "=MAX(E3-G3,0)",
    "I3:I42": "=IF(H3<small_s,big_S-H3,0)",
    "J3:J42": "=B$3*MIN(E3,G3)",
    "K3:K42": "=IF(I3>0,-($B$5+$B$4*I3),0)",
    "L3:L42": "=-$B$6*H3",
    "M3:M42": "=-$B$7*MAX(0,G3-E3)",
    "N3:N42": "=SUM(J3:M3)",
    "O3:O42": "=SUM($N$3:N3)",
    "A10": ["Total profit", "=SUM(N:N)"],
    "A11": ["Mean profit", "=AVERAGE(N2:N500)"],
    "A12": ["Last total", "=O42"],
}
INVENTORY_NAMES = {"small_s": "Sheet1!$B$1", "big_S": "Sheet1!$B$2"}

PI = {
    "A1": ["x", "y", "Hit?", "Estimate so far"],
    "A2:B61": "=RAND()",
    "C2:C61": "=IF(A2^2+B2^2<=1,1,0)",
    "D2:D61": "=4*SUM(C$2:C2)/ROWS(C$2:C2)",
    "F1": ["Hits", "Darts", "Pi"],
    "F2": ["=SUM(C2:C61)", "=COUNTA(C:C)-1", "=4*F2/G2"],
}

# A year a row and a holding a column, with each holding's parameters above it.
PORTFOLIO = {
    "B1": ["Energy", "Telecoms", "Banks"],
    "A2": ["Mean", 1.05, 1.08, 1.04],
    "A3": ["SD", 0.3, 0.2, 0.1],
    "A5": ["Year", "Energy", "Telecoms", "Banks", "Total", "U market", "Market", "U1", "U2", "U3"],
    "A6": [0, 5000, 5000, 5000, "=SUM(B6:D6)"],
    "A7:A11": [1, 2, 3, 4, 5],
    "B7:D11": "=B6*MAX(0,NORMINV(H7,B$2,B$3)*$G7)",
    "E7:E11": "=SUM(B7:D7)",
    "F7:F11": "=RAND()",
    "G7:G11": "=_xlfn.NORM.INV(F7,1,0.2)",
    "H7:J11": "=RAND()",
    "A13": ["Final value", "=E11"],
    "A14": ["Gain", "=E11/E6-1"],
}

# Random digits looked up in two tables, with a first customer who has no gap before her.
GROCERY = {
    "A1": ["Customer", "Digits", "Gap", "Arrival", "R", "Service", "Begins", "Ends", "Wait"],
    "A2": [1, None, None, 0],
    "A3:A21": "=A2+1",
    "B3:B21": "=RANDBETWEEN(0,99)",
    "C3:C21": "=VLOOKUP(B3,$K$3:$L$6,2)",
    "D3:D21": "=D2+C3",
    "E2:E21": "=RAND()",
    "F2:F21": "=LOOKUP(E2,Service!$C$2:$C$4,Service!$A$2:$A$4)",
    "G2:G21": "=MAX(D2,H1)",
    "H2:H21": "=G2+F2",
    "I2:I21": "=G2-D2",
    "K1": "Arrivals",
    "K2": ["From", "Minutes"],
    "K3:L6": [0, 1, 25, 2, 65, 3, 85, 4],
    "B23": "Average",
    "C23": "=AVERAGE(C2:C21)",
    "I23": "=AVERAGE(I2:I21)",
}
SERVICE = {
    "A1": ["Minutes", "Probability", "From", "To"],
    "A2:B4": [1, 0.2, 2, 0.5, 4, 0.3],
    "C2": 0,
    "C3:C4": "=C2+B2",
    "D2:D4": "=SUM($B$2:B2)",
}

LECTURES = {
    "queue": (QUEUE, None, {}),
    "inventory": (INVENTORY, INVENTORY_NAMES, {}),
    "pi": (PI, None, {}),
    "portfolio": (PORTFOLIO, None, {}),
    "grocery": (GROCERY, None, {"Service": SERVICE}),
}

# Each formula is filled down a column beside these, and @ is its own letter.
BASE = {
    "A1": ["n", "x", "y"],
    "A2:A13": list(range(1, 13)),
    "B2:B13": [0.31, 0.92, 0.05, 0.47, 0.66, 0.18, 0.73, 0.47, 0.99, 0.24, 0.58, 0.81],
}
TABLES = {
    "A1": ["From", "Size", "Kind", "Weight"],
    "A2:D4": [0, 10, "small", "=1/6", 0.3, 20, "middle", "=1/3", 0.7, 40, "large", "=1-D2-D3"],
    "A7": ["From", 0, 0.5, "=C7+0.3"],
    "A8": ["Gives", 5, 6, 7],
    "A10": ["Column", 2],
    "A12": ["From", "Bonus"],
    "A13:B15": [0, 4, 0.4, None, 0.7, 9],
    "A17:C18": [0, 0.4, 0.7, 4, None, 9],
    "A20": ["Nothing", '=IF(B10>5,B10,"")'],
}
COLUMNS = [
    "=ROW()*2+ROW(A1)+COLUMN()",
    "=AVERAGE($B$2:B2)+MAX(B$2:B2)-MIN(B$2:B2)+COUNT(B$1:B2)",
    "=IFERROR(STDEV(B$2:B2),-1)",
    "=SUM(B$1:B1)+MAX(@$1:@1)/2",
    "=SUM(@1,B2)+N(@1)+COUNTA(B$1:B2)",
    '=COUNTIF(B$2:B2,">"&B2)+SUMIF(B$2:B2,">0.5",A$2:A2)',
    "=RANK(B2,$B$2:$B$13)+SMALL(B$2:B$13,A2)+B2/SUM(B:B)",
    "=INDEX(B$1:B2,MAX(2,A2-1))+MATCH(B2,B$1:B2,0)",
    "=MATCH(MIN(A2:B2),A2:B2,0)+INDEX(A2:B2,1+MOD(A2,2))+LARGE(A2:B2,2)",
    '=COUNTIF(A2:B2,">0.5")+SUMPRODUCT(A2:B2,T!$B$8:$C$8)+SUMPRODUCT((A2:B2>0.4)*T!$B$8:$C$8)',
    "=VLOOKUP(B2,T!$A$2:$D$4,4,TRUE)+VLOOKUP(B2,T!$A$1:$D$9,2)",
    "=VLOOKUP(B2,T!$A$2:$C$4,3)",
    '=VLOOKUP(IF(B2>0.5,"large","SMALL"),T!$C$1:$D$4,2,FALSE)',
    "=VLOOKUP(B2,T!$A$2:$B$4,T!$B$10)",
    "=HLOOKUP(B2,T!$B$7:$D$8,2)+LOOKUP(B2,T!$B$7:$D$8)+LOOKUP(B2,T!$A$2:$B$4)",
    "=INDEX(T!$A$2:$B$4,MATCH(B2,T!$A$2:$A$4),2)+INDEX(T!$B$1:$B$4,MATCH(B2,T!$A$1:$A$4,1))",
    "=LOOKUP(B2,{0,0.3,0.7;1,2,3})+LOOKUP(B2,{0,0.5},{4,5})+VLOOKUP(B2,{0,7;0.6,8},2)",
    "=NORMSINV(B2)+LOGINV(B2,0,1)+GAMMAINV(B2,2,3)+CRITBINOM(9,0.4,B2)+BETAINV(B2,2,3)",
    "=POISSON(A2,3,TRUE)+WEIBULL(B2,2,3,TRUE)+TDIST(B2,5,2)+BETADIST(B2,2,3)+NORMSDIST(B2)",
    "=-B2^2+2^-A2+50%+MAX(B2)+AVERAGE(A2*B2)+COUNT(B2)",
    "=IF(AND(A2:B2),B2-$B$2+B$13,0)+N(B3)",
    "=_xlfn.IFNA(VLOOKUP(A2,T!$B$2:$D$4,3,0),-1)+ISNA(MATCH(A2,T!$B$2:$B$4,0))",
    "=IF(B2>0.5,B2)+(B2>0.3)*2+ISBLANK(B2)",
    "=VLOOKUP(B2,T!$A$13:$B$15,2)+HLOOKUP(B2,T!$A$17:$C$18,2)+INDEX(T!$B$13:$B$15,2)",
    '=IF(VLOOKUP(B2,T!$A$13:$B$15,2)="",1,2)+LEN(LEFT(T!$F$1,1)&UPPER(T!$F$1))',
    "=IF(T!$B$20>A2,1,2)+10*ISBLANK(T!$B$20)",
    "=IFERROR(STDEVP(B2)+GEOMEAN(B2),-1)+ISNUMBER(MATCH(A2,T!$B$2:$B$4,0))",
]
RESULTS = [
    "=AVERAGE(B5:B13)+SUM(B2:B6)",
    '=COUNTIF(B2:B13,"47%")+10*COUNTIF(B2:B13,">=50%")+100*COUNTIF(B2:B13,"<6:00")',
    "=SUBTOTAL(109,B2:B13)+SUBTOTAL(1,A2:A13)+SUBTOTAL(4,B2:B13)+SUBTOTAL(7,A2:A13)",
    "=CORREL(B2:B12,B3:B13)",
    '=SUMPRODUCT((B2:B20<0.5)*1)+SUMPRODUCT((B2:B20>0.5)*1,A2:A20)+COUNTIF(A2:A20,"<>3")',
    "=SUMPRODUCT(A2:A13,B2:B13)+SUMPRODUCT(--(B2:B13>0.5))+SUM(A2:C13)",
    '=COUNTIFS(A:A,">3",B:B,"<0.7")+AVERAGEIF(B2:B13,">"&B5,A2:A13)',
    "=PERCENTILE(B2:B13,0.9)+MEDIAN(B:B)+_xlfn.STDEV.S(B2:B13)/SQRT(ROWS(B2:B13))",
    "=INDEX(A:A,MATCH(MAX(B:B),B:B,0))+B13-B2+VLOOKUP(4,A2:B13,2,FALSE)",
    "=SUMPRODUCT(T!B2:B4,T!D2:D4)*SUM(T!B8:D8)*B13",
    "=COUNT(C2:C13)+COUNTA(C2:C13)+AVERAGE(C2:C13)+SUMPRODUCT((C2:C13>0.8)*1)+IF(C2>5,100,0)",
]
