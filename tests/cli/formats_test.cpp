// Logs as other programs save them.
#include "dualis/offline/model_file.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

// The build says so, and not the command, which would otherwise pass by refusing every MAT-file.
constexpr bool has_matio = DUALIS_HAS_MATIO != 0;

class Formats : public CommandTest {
 protected:
  // Runs Python with t, w and v as arrays of whole numbers, which every type holds exactly, and as text.csv.
  void save(const std::string& code) {
    folder.write("save.py", R"(
import numpy as np, scipy.io as io, struct, zipfile, zlib
t, v, w = np.arange(100.0), np.random.default_rng(1).integers(1, 20, 100).astype(float), np.zeros(100)
for k in range(99): w[k + 1] = np.round(0.8 * w[k] + v[k])
table = np.c_[t, w, v]
np.savetxt("text.csv", table, delimiter=",", header="t,w,v")
)" + code);
    output("/usr/bin/python3 save.py");
  }

  Model fitted(const std::string& arguments) {
    output("dualis fit " + arguments + " -o m.json");
    return read_model(folder / "m.json");
  }

  void expect_as_text(const std::string& arguments) {
    SCOPED_TRACE(arguments);
    const Model text = fitted("text.csv" + named);
    const Model other = fitted(arguments);
    EXPECT_EQ(coefficients(other), coefficients(text));
    EXPECT_EQ(other.dt, text.dt);
  }

  std::string refusal_of(const std::string& arguments) {
    return complaint(2, "dualis fit " + arguments + " -o m.json");
  }

  const std::string named = " --time t --states w --inputs v";
  const std::string numbered = " --time 1 --states 2 --inputs 3";
};

TEST_F(Formats, NumpyArraysOfEveryTypeAndOrder) {
  save(R"(
for name in ["<f8", ">f8", "f4", "i1", "u1", ">i2", "u4", "i8"]: np.save(name.replace("<", "l").replace(">", "b"), table.astype(name))
np.save("fortran", np.asfortranarray(table)); np.save("wide", table.T); np.save("deep", table[:, None, :])
np.save("records", np.array(list(zip(["ab"] * 100, t, w, v)), np.dtype([("it's", "U3"), ("t", "i2"), ("w", ">f8"), ("v", "f4")], align=True)))
np.lib.format.write_array(open("third.npy", "wb"), table, version=(3, 0))
np.savez("named", note="text", gain=3, t=t, w=w[:, None], v=v[None], junk=np.array([{}]))
np.savez_compressed("packed", t=np.datetime64("2024-03-01", "ms") + np.timedelta64(1000, "ms") * t.astype(int), data=np.c_[w, v])
np.save("w", w); np.save("v", v)
)");
  for (const char* name : {"lf8", "bf8", "f4", "i1", "u1", "bi2", "u4", "i8", "fortran", "wide", "deep", "third"}) {
    expect_as_text(name + (".npy" + numbered));
  }
  expect_as_text("records.npy" + named);
  expect_as_text("named.npz" + named);
  expect_as_text("named.npz" + numbered);
  expect_as_text("packed.npz --time t --states data:1 --inputs packed.npz:2");
  expect_as_text("w.npy v.npy --dt 1 --states w:1 --inputs v:1");
  EXPECT_THAT(output("cat named.npz | dualis fit - -o m.json" + named), mentions("99 pairs"));
}

// Saved by NumPy 1.24 and SciPy 1.10, so they stay as they are when those move on.
TEST_F(Formats, StoredArraysOpen) {
  std::vector<std::string> logs{"motor.npy", "motor.npz"};
  if (has_matio) logs.emplace_back("motor.mat");
  for (const std::string& log : logs) {
    const Model model = fitted("$F/../logs/" + log + numbered);
    EXPECT_NEAR(model.A(0, 0), 0.9, 1e-4) << log;
    EXPECT_NEAR(model.B(0, 0), 0.5, 1e-4) << log;
  }
}

TEST_F(Formats, ArraysThatCannotBeUsedAreNamed) {
  save(R"(
np.savez("odd", t=t, w=w, v=v, short=v[1:], z=v * 1j, table=table, junk=np.array([{}] * 100), inf=v / (t != 7), hole=np.where(t == 7, np.nan, v))
whole = open("odd.npz", "rb").read()
open("cut.npz", "wb").write(whole[:1000])
open("flipped.npz", "wb").write(whole[:500] + b"?" + whole[501:])
zipfile.ZipFile("sheet.xlsx", "w").writestr("xl/workbook.xml", "")
)");
  const std::string odd = "odd.npz --time t --states w --inputs ";
  EXPECT_THAT(refusal_of(odd + "u"), mentions("no column \"u\"", R"("table:1" to "table:3")"));
  EXPECT_THAT(refusal_of(odd + "short"), mentions("100 samples", "has 99"));
  EXPECT_THAT(refusal_of(odd + "z"), mentions("\"z\" holds", "c16"));
  EXPECT_THAT(refusal_of(odd + "junk"), mentions("Python objects"));
  EXPECT_THAT(refusal_of(odd + "table"), mentions("is a matrix", "table:3"));
  EXPECT_THAT(refusal_of(odd + "table:4"), mentions("the array has 3"));
  EXPECT_THAT(refusal_of(odd + "inf"), mentions("row 8", "finite"));
  EXPECT_THAT(output("dualis fit -o m.json " + odd + "hole"), mentions("97 pairs", "odd.npz, row 8"));
  EXPECT_THAT(refusal_of("cut.npz" + named), mentions("cut short"));
  EXPECT_THAT(refusal_of("flipped.npz" + named), mentions("checksum"));
  EXPECT_THAT(refusal_of("sheet.xlsx" + named), mentions("spreadsheet", "CSV"));
}

TEST_F(Formats, MatFilesWithVectorsMatricesAndStructures) {
  if (!has_matio) GTEST_SKIP() << "dualis was built without matio";
  save(R"(
io.savemat("plain.mat", {"note": "text", "t": t, "w": w.astype("f4"), "v": v.astype("i2")})
io.savemat("old.mat", {"t": t, "w": w, "v": v}, format="4")
io.savemat("matrix.mat", {"gain": 3, "data": table}, do_compression=True)
signals = np.array([(w[:, None],), (v[:, None],)], [("values", "O")])
io.savemat("scope.mat", {"out": {"time": t, "signals": signals}}, do_compression=True)
open("cut.mat", "wb").write(open("plain.mat", "rb").read()[:-50])
whole = open("matrix.mat", "rb").read()
open("flipped.mat", "wb").write(whole[:-2] + bytes([whole[-2] ^ 1]) + whole[-1:])
)");
  expect_as_text("plain.mat" + named);
  expect_as_text("old.mat" + named);
  expect_as_text("matrix.mat" + numbered);
  expect_as_text("scope.mat --time out.time --states out.signals.1.values --inputs out.signals.2.values");
  EXPECT_THAT(refusal_of("plain.mat --states w --inputs note"), mentions("no real numbers"));
  EXPECT_THAT(refusal_of("cut.mat" + named), mentions("cut short"));
  EXPECT_THAT(refusal_of("flipped.mat" + numbered), mentions("damaged"));
  EXPECT_THAT(complaint(2, "cat plain.mat | dualis fit - -o m.json" + named), mentions("pipe"));
}

TEST_F(Formats, AFunctionOrAnObjectInAMatFileIsNamedAndHidesNoArray) {
  if (!has_matio) GTEST_SKIP() << "dualis was built without matio";
  if (run("/usr/bin/python3 -c 'import h5py'").status != 0) GTEST_SKIP() << "h5py is absent";
  save(R"(
import h5py
def of_class(node, name): node.attrs["MATLAB_class"] = np.array(name.encode(), "S16")
with h5py.File("new.mat", "w", userblock_size=512) as file:
    for name, values in dict(t=t, w=w, v=v).items(): of_class(file.create_dataset(name, data=values[None, :]), "double")
    for name, kind in dict(f="function_handle", data="iddata").items(): of_class(file.create_group(name), kind)
open("new.mat", "r+b").write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
)");
  expect_as_text("new.mat" + named);
  EXPECT_THAT(refusal_of("new.mat --states y --inputs u"), mentions("\"data\" holds an object", "data.y"));
}

// Each file claims 2 GB in a few bytes. Under the cap, believing that would end in another error.
TEST_F(Formats, WhatWouldExpandPastTheLimitIsRefusedUnread) {
  save(R"(
np.savez_compressed("big", t=t, w=w, v=v)
whole = bytearray(open("big.npz", "rb").read())
struct.pack_into("<I", whole, whole.rfind(b"PK\1\2") + 24, 2**31)
open("big.npz", "wb").write(whole)
packed = zlib.compress(struct.pack("<II", 14, 2**31) + bytes(1000))
open("big.mat", "wb").write(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed)
open("name.mat", "wb").write(struct.pack("<5I", 0, 100, 1, 0, 1200000000) + bytes(3000))
open("rows.mat", "wb").write(struct.pack(">5I", 1000, 150000000, 1, 0, 2) + b"t\0" + bytes(3000))
)");
  const std::string capped = "ulimit -v 500000; dualis fit -o m.json" + named;
  EXPECT_THAT(complaint(2, capped + " big.npz"), mentions("limit of 1073741824 bytes"));
  if (has_matio) {
    EXPECT_THAT(complaint(2, capped + " big.mat"), mentions("limit of 1073741824 bytes"));
    EXPECT_THAT(complaint(2, capped + " name.mat"), mentions("ends before its data does"));
    EXPECT_THAT(complaint(2, capped + " rows.mat"), mentions("ends before its data does"));
  }
}

// As doubles with their times, these messages would not fit under the cap.
TEST_F(Formats, AJoinStaysWithinAMemoryCap) {
  const std::string speed =
      R"(awk 'BEGIN { print "t,w"; for (k = 0; k < 1500000; k++) print k "," int(100 * rand()) }')";
  const std::string command =
      R"(awk 'BEGIN { srand(7); print "t,v"; for (k = 0; k < 4500000; k++) printf "%.2f,%d\n", k / 3, 9 * rand() }')";
  EXPECT_THAT(output(speed + " > w.csv; " + command + " | (ulimit -v 100000; dualis fit w.csv - --lags 1 -o m.json" +
                     named + ")"),
              mentions("1500000 rows in 1 run"));
}

TEST_F(Formats, EveryWayOfSavingOneMotorsLogGivesItsModel) {
  DUALIS_NEEDS_SHARED();
  output("cp $R/../cases/* .");
  std::vector<std::string> logs{"headerless.dat" + numbered,
                                "microseconds.csv --time timestamp --time-unit us --states w --inputs v"};
  for (const char* files : {"clean.csv", "semicolon-ends.csv", "serial-labels.txt", "serial-stamps.txt", "motor.npz",
                            "sparse.csv", "topic-speed.csv topic-command.csv"}) {
    logs.push_back(files + named);
  }
  if (has_matio) logs.push_back("motor.mat" + named);
  for (const std::string& log : logs) {
    SCOPED_TRACE(log);
    const Model model = fitted(log);
    EXPECT_NEAR(model.A(0, 0), 0.95, 2e-4);
    EXPECT_NEAR(model.B(0, 0), 0.5, 1e-3);
    EXPECT_EQ(model.dt, 0.02);
    EXPECT_EQ(model.region->samples, 599);
    EXPECT_THAT(model.warnings, testing::IsEmpty());
  }
  EXPECT_THAT(run("dualis fit microseconds.csv --time timestamp --states w --inputs v -o m.json").err,
              mentions("20000 s", "--time-unit"));
}

TEST_F(Formats, PublicLogsAreReadAsTheyAre) {
  DUALIS_NEEDS_SHARED();
  output("ln -s $R/../data/logs/* .");
  const Model odrive = fitted("odrive.csv --time 'timestep (8Hz)' --tick 0.000125 --states velocity --inputs voltage");
  EXPECT_NEAR(odrive.dt.value(), 0.0054, 2e-4);

  const auto car = json(
      "dualis fit car_velocity.csv car_command.csv --time Time --states twist.linear.x --inputs data --lags 1 --offset "
      "-o "
      "m.json");
  EXPECT_NEAR(car["dt"], 0.02, 2e-4);
  EXPECT_GT(car["samples"], 2000);
  EXPECT_THAT(car["joins"][0].get<std::string>(), mentions("twist.linear.x", "\"data\" comes every 0.01 s"));
}

TEST_F(Formats, APublicMatFileIsReadAsItIs) {
  DUALIS_NEEDS_SHARED();
  if (!has_matio) GTEST_SKIP() << "dualis was built without matio";
  output("ln -s $R/../data/logs/* .");
  const Model emps = fitted("emps.mat --time t --states qm --inputs vir --lags 2 --offset");
  EXPECT_EQ(emps.dt, 0.001);
  EXPECT_THAT(emps.warnings, testing::Contains(testing::Field(&Warning::code, Finding::friction)));
}

}  // namespace
}  // namespace dualis::test
