using Mq.Host.FileSystem;
using Mq.Host.Formats;
using Mq.Host.Sources;

namespace Mq.Host.Tests.Sources;

/// <summary>Each case runs on a host that stays up, and on one that restarts at every chance.</summary>
public abstract class WildcardTailTests(bool restarting) : IDisposable
{
    private readonly TailRig _logs = new(restarting, "app*.log");

    [Theory]
    [InlineData("app-1.log", "app-9.log", "app-10.log")]
    [InlineData("app.2.log", "app.1.log", "app.log")]
    [InlineData("app-20261218.log", "app-20261219.log", "app.log")]
    public async Task Files_of_the_same_time_are_read_in_the_order_of_their_names(string a, string b, string c)
    {
        Assert.Equal("", await _logs.ReadAsync());
        Assert.Contains("no file", _logs.Waiting);
        var time = DateTime.UtcNow;
        foreach (var (name, text) in new[] { (b, "b\n"), (c, "c\n"), (a, "a1\na2\n"), ("other.log", "no\n") })
        {
            _logs.Write(name, text);
            File.SetLastWriteTimeUtc(_logs[name], time);
        }
        Assert.Equal("a1 a2 b c", await _logs.ReadAsync());
        Assert.Null(_logs.Waiting);
    }

    [Fact]
    public async Task Older_files_come_first_but_dates_in_names_count_for_more()
    {
        _logs.Write("app-wed.log", "a\n", minutes: -9);
        _logs.Write("app-thu.log", "b\n", minutes: -8);
        _logs.Write("app-2026-12-19.log", "d\n", minutes: -7);
        _logs.Write("app-2026-12-18.log", "c\n", minutes: -6);
        Assert.Equal("a b c d", await _logs.ReadAsync());
    }

    [Fact]
    public async Task Lines_that_are_added_to_any_file_are_read_under_any_later_name()
    {
        _logs.Write("app-1.log", "a\n");
        _logs.Write("app-2.log", "b\n");
        Assert.Equal("a b", await _logs.ReadAsync());
        _logs.Move("app-1.log", "app-0.log");
        _logs.Write("app-0.log", "c\n");
        Assert.Equal("c", await _logs.ReadAsync());
        _logs.Write("app-2.log", "d\n");
        _logs.Move("app-2.log", "done");
        _logs.Write("app-2.log", "b\n", minutes: 1);
        Assert.Equal("d b", await _logs.ReadAsync());
        _logs.Move("done", "app-3.log");
        File.CreateSymbolicLink(_logs["app-current.log"], "app-2.log");
        Assert.Equal("", await _logs.ReadAsync());
        Assert.Empty(_logs.Warnings);
    }

    [Theory]
    [InlineData("app.1.log", "")]
    [InlineData("app.log.1", "c\n")]
    public async Task Copy_and_truncate_neither_loses_nor_repeats(string copy, string after)
    {
        _logs.Write("app.log", "a\nb\n");
        Assert.Equal("a", await _logs.ReadAsync(most: 1));
        File.Copy(_logs["app.log"], _logs[copy]);
        File.WriteAllText(_logs["app.log"], after);
        Assert.Equal($"b {after}".Trim(), await _logs.ReadAsync());
        Assert.Empty(_logs.Warnings);
    }

    [Theory]
    [InlineData("app.log.2", "app.log.1")]
    [InlineData("app.log-20261218", "app.log-20261219")]
    [InlineData("old/app.log-20261218", "old/app.log-20261219")]
    public async Task Files_that_were_rotated_out_of_the_pattern_unseen_are_read(string first, string second)
    {
        _logs.Write("app.log.9", "before the first start\n", minutes: -1);
        _logs.Write("app.log", "a\n");
        Assert.Equal("a", await _logs.ReadAsync());
        _logs.Write("app.log", "b\n", minutes: 1);
        _logs.Move("app.log", first);
        _logs.Write(second, "c\n", minutes: 2);
        _logs.Write("app.log", "d\n", minutes: 3);
        Assert.Equal("b c d", await _logs.ReadAsync());
        Assert.Empty(_logs.Warnings);
    }

    [Fact]
    public async Task A_file_is_rotated_where_a_matching_link_leads()
    {
        _logs.Write("pods/a/0.log", "a\n");
        File.CreateSymbolicLink(_logs["app.log"], "pods/a/0.log");
        Assert.Equal("a", await _logs.ReadAsync());
        _logs.Write("pods/a/0.log", "b\n", minutes: 1);
        _logs.Move("pods/a/0.log", "pods/a/0.log.20261219-100000");
        _logs.Write("pods/a/0.log.20261219-110000", "c\n", minutes: 2);
        _logs.Write("pods/a/0.log", "d\n", minutes: 3);
        Assert.Equal("b c d", await _logs.ReadAsync());
        Assert.Empty(_logs.Warnings);
    }

    [Fact]
    public async Task Backups_and_other_folders_logs_are_not_taken_for_rotated_files()
    {
        _logs.Write("app.log", "a\n", minutes: 2);
        Assert.Equal("a", await _logs.ReadAsync());
        _logs.Write("backup/app.log.1", "older\n", minutes: 1);
        _logs.Write("other/app.log", "other\n", minutes: 3);
        _logs.Write("other/app.log.1", "other\n", minutes: 3);
        _logs.Write("app-2.log", "b\n", minutes: 3);
        Assert.Equal("b", await _logs.ReadAsync());
    }

    [Fact]
    public async Task A_copy_is_not_read_however_long_the_truncation_takes()
    {
        _logs.Write("app.log", "a\n");
        Assert.Equal("a", await _logs.ReadAsync());
        File.Copy(_logs["app.log"], _logs["app.1.log"]);
        Assert.Equal("", await _logs.ReadAsync());
        File.WriteAllText(_logs["app.log"], "b\n");
        Assert.Equal("b", await _logs.ReadAsync());
        Assert.Empty(_logs.Warnings);
    }

    [Fact]
    public async Task An_editor_s_save_yields_the_added_line()
    {
        _logs.Write("app.log", "a\n");
        Assert.Equal("a", await _logs.ReadAsync());
        _logs.Write("new", "a\nb\n");
        _logs.Move("app.log", "app.log~");
        _logs.Move("new", "app.log");
        Assert.Equal("b", await _logs.ReadAsync());
        Assert.Empty(_logs.Warnings);
    }

    [Fact]
    public async Task A_file_that_is_gone_is_forgotten_and_what_a_truncated_one_still_had_is_reported()
    {
        _logs.Write("app-1.log", "a\n");
        _logs.Write("app-2.log", "b\nlost\n");
        Assert.Equal("a b", await _logs.ReadAsync(most: 2));
        File.Delete(_logs["app-1.log"]);
        File.WriteAllText(_logs["app-2.log"], "c\n");
        Assert.Equal("c", await _logs.ReadAsync());
        Assert.Matches("app-2.log: .*At least 5 bytes", Assert.Single(_logs.Losses));
        Assert.DoesNotContain(_logs.Checkpoints.Values, page => page.Contains("app-1.log"));
    }

    [Fact]
    public async Task A_last_line_without_its_newline_is_sent_once_a_later_file_is_begun()
    {
        _logs.Write("app-1.log", "a\nb", minutes: -1);
        Assert.Equal("a", await _logs.ReadAsync());
        Assert.StartsWith("app-1.log: line 2 is waiting for its newline", _logs.Waiting);
        _logs.Write("app-2.log", "c\nunfinished", minutes: 1);
        Assert.Equal("b c", await _logs.ReadAsync());
        Assert.Contains("line 2", Assert.Single(_logs.Warnings));
    }

    [Fact]
    public async Task Each_csv_has_its_own_header_and_a_bad_one_holds_up_no_other()
    {
        _logs.Use(InputFormat.Csv);
        _logs.Write("app-1.log", "a;b\n1;2\n3;4\n");
        File.WriteAllBytes(_logs["app-2.log"], [0xE9, .. ",b\n1,2\n"u8]);
        _logs.Write("app-3.log", "c,d\n5,6\n");
        Assert.Equal("""{"a":"1","b":"2"} {"a":"3","b":"4"} {"c":"5","d":"6"}""", await _logs.ReadAsync());
        Assert.Matches("^app-2.log: .*header.*source.encoding", _logs.Waiting);
    }

    [Fact]
    public async Task Random_writes_renames_and_deletions_deliver_each_file_s_lines_once_in_order()
    {
        var random = new Random(8);
        var names = new Dictionary<int, string>();
        var written = new List<string>();
        var read = new List<string>();
        for (var step = 0; step < 200; step++)
        {
            var file = random.Next(step / 20, (step / 20) + 3);
            names.TryAdd(file, $"app-{step}.log");
            written.Add($"{file}:{step}");
            _logs.Write(names[file], $"{file}:{step}\n");
            if (random.Next(5) == 0)
                _logs.Move(names[file], names[file] = $"app-{step}-renamed.log");
            if (random.Next(3) == 0)
                _logs.Watch();
            if (random.Next(3) == 0)
                read.Add(await _logs.ReadAsync(random.Next(1, 4)));
            if (step % 20 == 19)
            {
                read.Add(await _logs.ReadAsync());
                if (names.Remove(step / 20, out var finished))
                    File.Delete(_logs[finished]);
            }
        }
        var lines = read.SelectMany(text => text.Split(' ', StringSplitOptions.RemoveEmptyEntries));
        Assert.Equal(written.OrderBy(FileOf), lines.OrderBy(FileOf));
        Assert.Empty(_logs.Warnings);

        static string FileOf(string line) => line.Split(':')[0];
    }

    public void Dispose()
    {
        _logs.Dispose();
        GC.SuppressFinalize(this);
    }

    public sealed class WhileRunning() : WildcardTailTests(restarting: false)
    {
        [Fact]
        public async Task Files_that_are_deleted_while_the_queue_is_full_are_still_read()
        {
            _logs.Write("app-1.log", "a\nb\n");
            Assert.Equal("a", await _logs.ReadAsync(most: 1));
            _logs.Write("app-2.log", "c\n");
            _logs.Watch();
            File.Delete(_logs["app-1.log"]);
            File.Delete(_logs["app-2.log"]);
            _logs.Watch();
            Assert.Equal("b c", await _logs.ReadAsync());
            Assert.Empty(_logs.Warnings);
        }

        [Fact]
        public async Task A_copy_that_lacks_the_last_lines_that_were_read_repeats_nothing()
        {
            _logs.Write("app.log", string.Concat(Enumerable.Range(1000, 300).Select(i => $"{i}\n")));
            await _logs.ReadAsync();
            File.Copy(_logs["app.log"], _logs["app.1.log"]);
            _logs.Write("app.log", "late\n");
            Assert.Equal("late", await _logs.ReadAsync());
            File.WriteAllText(_logs["app.log"], "new\n");
            Assert.Equal("new", await _logs.ReadAsync());
            Assert.Empty(_logs.Warnings);
        }

        [Fact]
        public async Task A_waiting_file_that_is_replaced_by_one_of_its_size_and_time_holds_nothing_up()
        {
            var time = DateTime.UtcNow.AddDays(-1);
            for (var i = 10; i < 99; i++)
                WriteOld($"app-{i}.log", $"{i}\n");
            Assert.Equal("10", await _logs.ReadAsync(most: 1));
            WriteOld("new", "xx\n");
            _logs.Move("new", "app-97.log");
            Assert.EndsWith("96 xx 98", $"{await _logs.ReadAsync()} {await _logs.ReadAsync()}".Trim());

            void WriteOld(string name, string text)
            {
                _logs.Write(name, text);
                File.SetLastWriteTimeUtc(_logs[name], time);
            }
        }

        [Fact]
        public async Task A_busy_file_does_not_starve_a_later_one()
        {
            _logs.Write("app-1.log", "a\na\n");
            _logs.Write("app-2.log", "b\n");
            var read = new List<string>();
            for (var i = 0; i < 3; i++)
            {
                read.Add(await _logs.ReadAsync(most: 1));
                _logs.Write("app-1.log", "a\na\n");
            }
            Assert.Equal(["a", "a", "b"], read);
        }

        [Fact]
        public async Task Past_the_most_files_that_are_remembered_new_ones_wait_and_none_is_repeated()
        {
            var longName = "app" + new string('é', 100);
            for (var i = 0; i <= FileLedger.MaxFiles; i++)
                File.WriteAllText(_logs[$"{longName}{i}.log"], $"{i}\n");
            Assert.Equal(string.Join(' ', Enumerable.Range(0, FileLedger.MaxFiles)), await _logs.ReadAsync());
            Assert.Contains("at most 10000", _logs.Waiting);
            Assert.InRange(_logs.Checkpoints.Count, 1, 200);

            File.Delete(_logs[$"{longName}0.log"]);
            _logs.Restart();
            Assert.Equal($"{FileLedger.MaxFiles}", await _logs.ReadAsync());
        }
    }

    public sealed class AcrossRestarts() : WildcardTailTests(restarting: true)
    {
        [Fact]
        public async Task A_file_that_was_compressed_while_the_host_was_stopped_is_reported()
        {
            _logs.Write("app-0.log.gz", "old", minutes: -1);
            _logs.Write("app-1.log", "a\n");
            Assert.Equal("a", await _logs.ReadAsync());
            _logs.Write("app-2.log.gz", "bytes", minutes: 1);
            _logs.Write("app-3.log", "c\n", minutes: 2);
            Assert.Equal("c", await _logs.ReadAsync());
            Assert.Contains("app-2.log.gz: the file was compressed", Assert.Single(_logs.Losses));
        }

        [Fact]
        public async Task A_compressed_file_is_reported_once_and_only_if_it_was_not_read()
        {
            _logs.Write("app-1.log", "a\n");
            _logs.Write("app-2.log", "b\n", minutes: 1);
            Assert.Equal("a b", await _logs.ReadAsync());
            _logs.Move("app-2.log", "app-2.log.gz");
            _logs.Write("app-1.log.1.gz", "bytes", minutes: 2);
            Assert.Equal("", await _logs.ReadAsync());
            Assert.Equal("", await _logs.ReadAsync());
            Assert.Contains("app-1.log.1.gz: the file was compressed", Assert.Single(_logs.Losses));
        }

        [Fact]
        public async Task A_file_that_was_truncated_while_the_host_was_stopped_is_reported()
        {
            _logs.Write("app.log", "a\n");
            Assert.Equal("a", await _logs.ReadAsync());
            File.WriteAllText(_logs["app.log"], "b\n");
            Assert.Equal("b", await _logs.ReadAsync());
            Assert.Contains("if any, are lost", Assert.Single(_logs.Losses));
        }

        [Fact]
        public async Task The_stored_form_of_a_page_stays_readable()
        {
            _logs.Use(InputFormat.Csv);
            _logs.Write("app.log", "a;b\n1;2\n3;4\n");
            _logs.Checkpoints["source.files:0"] = """
                {"Version":1,"Files":[{"f":"9@1.2","n":"app.log","o":8,"l":2,"h":"527e70a437b45608","u":4,"m":1,"r":1,"d":";"}]}
                """;
            Assert.Equal("""{"a":"3","b":"4"}""", await _logs.ReadAsync());
        }

        [Theory]
        [InlineData("*/a?.log", "x/a1.log")]
        [InlineData("**/a*.log", "a.log x/a1.log x/y/a22.log")]
        [InlineData("x/**", "x/a1.log x/y/a22.log")]
        [InlineData(".*/*", ".hidden/a1.log")]
        public void A_pattern_finds_what_a_shell_would(string pattern, string expected)
        {
            string[] names = [".hidden/a1.log", "a.log", "x/a1.log", "x/y/a22.log"];
            foreach (var name in names)
                _logs.Write(name, "text");
            var paths = expected.Split(' ').Select(name => _logs[name]);
            var wildcards = new PathPattern(_logs[pattern]);
            Assert.Equal(paths, wildcards.FindFiles().Select(file => file.FullName).Order(StringComparer.Ordinal));
            Assert.Equal(paths, names.Select(name => _logs[name]).Where(wildcards.IsMatch));
        }
    }
}
