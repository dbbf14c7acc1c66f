<?xml version="1.0" encoding="UTF-8"?>
<IPC-2581 revision="C" xmlns="http://webstds.ipc.org/2581">
<Content><DictionaryStandard units="MICRON">
<EntryStandard id="C"><Circle diameter="500"/></EntryStandard>
<EntryStandard id="M"><Circle diameter="400"/></EntryStandard>
<EntryStandard id="TAIL"><Oval width="2300" height="500"/></EntryStandard>
</DictionaryStandard></Content>
<Bom><BomItem><RefDes name="U1" populate="true"/></BomItem></Bom>
<Ecad><CadHeader units="INCH"/><CadData>
<Layer name="TOP" layerFunction="CONDUCTOR" side="TOP"/><Layer name="CORE" layerFunction="DIELCORE" side="INTERNAL"/>
<Layer name="BOTTOM" layerFunction="PLANE" side="BOTTOM"/><Layer name="MASK" layerFunction="SOLDERMASK" side="BOTTOM"/>
<Stackup overallThickness="0.063"><StackupGroup>
<StackupLayer layerOrGroupRef="BOTTOM" thickness="0.002" sequence="3"/>
<StackupLayer layerOrGroupRef="TOP" thickness="0.001" sequence="1"/>
<StackupLayer layerOrGroupRef="CORE" thickness="0.059" sequence="2"/>
</StackupGroup></Stackup>
<Step name="board"><Profile><Polygon><PolyBegin x="0" y="0"/><PolyStepSegment x="1.5" y="0"/>
<PolyStepCurve x="1.5" y="1" centerX="1.5" centerY="0.5" clockwise="false"/><PolyStepSegment x="0" y="1"/>
</Polygon></Profile>
<Package name="P"><Pin number="A1" type="SURFACE"><Location x="-0.06" y="0.04"/><StandardPrimitiveRef id="C"/></Pin><Pin number="A2" type="SURFACE"><Location x="-0.02" y="0.04"/><StandardPrimitiveRef id="C"/></Pin><Pin number="A3" type="SURFACE"><Location x="0.02" y="0.04"/><StandardPrimitiveRef id="C"/></Pin><Pin number="A4" type="SURFACE"><Location x="0.06" y="0.04"/><StandardPrimitiveRef id="C"/></Pin><Pin number="B1" type="SURFACE"><Location x="-0.06" y="0.0"/><StandardPrimitiveRef id="C"/></Pin><Pin number="B2" type="SURFACE"><Location x="-0.02" y="0.0"/><StandardPrimitiveRef id="C"/></Pin><Pin number="B3" type="SURFACE"><Location x="0.02" y="0.0"/><StandardPrimitiveRef id="C"/></Pin><Pin number="B4" type="SURFACE"><Location x="0.06" y="0.0"/><StandardPrimitiveRef id="C"/></Pin><Pin number="C1" type="SURFACE"><Location x="-0.06" y="-0.04"/><StandardPrimitiveRef id="C"/></Pin><Pin number="C2" type="SURFACE"><Location x="-0.02" y="-0.04"/><StandardPrimitiveRef id="C"/></Pin><Pin number="C3" type="SURFACE"><Location x="0.02" y="-0.04"/><StandardPrimitiveRef id="C"/></Pin><Pin number="C4" type="SURFACE"><Location x="0.06" y="-0.04"/><StandardPrimitiveRef id="C"/></Pin></Package>
<Component refDes="U1" packageRef="P" layerRef="TOP"><Location x="1" y="0.5"/></Component>

</Step></CadData></Ecad></IPC-2581>
