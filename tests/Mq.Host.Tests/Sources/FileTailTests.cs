using System.Text;
using Mq.Host.Formats;
using Mq.Host.Sources;

namespace Mq.Host.Tests.Sources;

/// <summary>Each case runs on a host that stays up, and on one that restarts at every chance.</summary>
public abstract class FileTailTests(bool restarting) : IDisposable
{
    private readonly TailRig _log = new(restarting);

    [Fact]
    public async Task A_file_that_does_not_exist_yet_and_a_half_written_line_are_waited_for()
    {
        Assert.Equal("", await _log.ReadAsync());
        Assert.Contains("does not exist", _log.Waiting);
        _log.Append("a\r\n\r\nb");
        Assert.Equal("a", await _log.ReadAsync());
        Assert.StartsWith("line 3 is waiting for its newline", _log.Waiting);
        _log.Append("c\r");
        Assert.Equal("bc", await _log.ReadAsync());
        _log.Append($"\n{new string('x', 101)}\nd\n");
        Assert.Equal("Line 4 is longer than the limit of 100 bytes. d", await _log.ReadAsync());
        Assert.Null(_log.Waiting);
    }

    [Fact]
    public async Task Utf16_is_still_read_as_such_from_the_middle()
    {
        File.WriteAllText(_log.Path, "é\r\n", Encoding.Unicode);
        Assert.Equal("é", await _log.ReadAsync());
        File.AppendAllText(_log.Path, "日本\r\n", Encoding.Unicode);
        Assert.Equal("日本", await _log.ReadAsync());
    }

    [Theory]
    [InlineData("utf-16LE")]
    [InlineData("utf-16BE")]
    public async Task Utf16_without_a_mark_or_a_Latin_start_is_still_read_as_such_from_the_middle(string name)
    {
        var encoding = Encoding.GetEncoding(name);
        File.WriteAllBytes(_log.Path, encoding.GetBytes("один\nдва\n"));
        Assert.Equal("один два", await _log.ReadAsync());
        File.AppendAllBytes(_log.Path, encoding.GetBytes("три\n"));
        Assert.Equal("три", await _log.ReadAsync());
    }

    [Fact]
    public async Task Utf8_that_is_appended_to_utf16_arrives_as_it_was_written()
    {
        File.WriteAllText(_log.Path, "one\r\n", Encoding.Unicode);
        Assert.Equal("one", await _log.ReadAsync());
        _log.Append("two\nthr");
        Assert.Equal("two", await _log.ReadAsync());
        _log.Append("ée\n");
        Assert.Equal("thrée", await _log.ReadAsync());
        File.AppendAllText(_log.Path, "four\r\n", Encoding.Unicode);
        Assert.Equal("four", await _log.ReadAsync());
    }

    [Fact]
    public async Task A_csv_keeps_its_header_as_it_grows_and_a_rotated_one_has_its_own()
    {
        _log.Use(InputFormat.Csv);
        _log.Append("a;b\n");
        Assert.Equal("", await _log.ReadAsync());
        _log.Append("1;2\n3;\"x\n");
        Assert.Equal("""{"a":"1","b":"2"}""", await _log.ReadAsync());
        Assert.StartsWith("line 3 is waiting for the quote", _log.Waiting);
        _log.Append("y\"\n");
        _log.Rotate();
        _log.Append("c,d\n4,5\n");
        Assert.Equal("""{"a":"3","b":"x\ny"} {"c":"4","d":"5"}""", await _log.ReadAsync());
    }

    [Fact]
    public async Task A_json_array_that_is_saved_with_more_elements_yields_the_new_ones()
    {
        _log.Use(InputFormat.Json);
        _log.Append("""[{"n":1},[2]]""");
        Assert.Equal("""{"n":1} [2]""", await _log.ReadAsync());
        File.WriteAllText(_log.Path, """[{"n":1},[2],[3],{"n":""");
        Assert.Equal("[3]", await _log.ReadAsync());
        Assert.StartsWith("line 1 is waiting for the end of its JSON value", _log.Waiting);
        _log.Append("4}]\n");
        Assert.Equal("""{"n":4}""", await _log.ReadAsync());
        File.Delete(_log.Path);
        await _log.ReadAsync();
        Assert.DoesNotContain(_log.Losses, loss => loss.Contains("bytes"));
    }

    [Fact]
    public async Task A_record_of_several_lines_waits_for_the_next_or_for_a_pause()
    {
        var input = _log.Settings.Input with { RecordStart = InputOptions.ParseRecordStart("^E", out _) };
        _log.Settings = _log.Settings with { Input = input, FlushAfter = TimeSpan.FromHours(1) };
        _log.Append("E1\n-a\n");
        Assert.Equal("", await _log.ReadAsync());
        Assert.Null(_log.Waiting);
        _log.Append("-b\nE2\n-c\n");
        Assert.Equal("E1\n-a\n-b", await _log.ReadAsync());
        _log.Rotate();
        _log.Append("E3\n");
        Assert.Equal("E2\n-c", await _log.ReadAsync());
        Assert.Empty(_log.Warnings);
    }

    [Fact]
    public async Task Rotations_while_the_queue_is_full_lose_nothing()
    {
        _log.Append("old\n", ".1");
        _log.Append("a\nb\n");
        Assert.Equal("a", await _log.ReadAsync(most: 1));
        foreach (var text in new[] { "c\n", "d\ne\n", "f\n" })
        {
            _log.Rotate();
            _log.Append(text);
        }
        Assert.Equal("b c d e f", await _log.ReadAsync());
        Assert.Empty(_log.Warnings);
    }

    [Fact]
    public async Task A_writer_may_go_on_with_the_rotated_file_until_it_uses_the_new_one()
    {
        _log.Append("a\n");
        Assert.Equal("a", await _log.ReadAsync());
        _log.Rotate();
        _log.Append("");
        Assert.Equal("", await _log.ReadAsync());
        _log.Append("late\nunfinished", ".1");
        _log.Append("new\n");
        Assert.Equal("late unfinished new", await _log.ReadAsync());
        Assert.Contains("line 3", Assert.Single(_log.Warnings));
    }

    [Fact]
    public async Task A_rotated_file_is_followed_by_a_new_one_even_if_that_begins_alike()
    {
        _log.Append("ping\n");
        Assert.Equal("ping", await _log.ReadAsync());
        File.Move(_log.Path, _log.Path + ".old");
        _log.Append("ping\npong\n");
        Assert.Equal("ping pong", await _log.ReadAsync());
    }

    [Fact]
    public async Task Copy_and_truncate_loses_nothing()
    {
        _log.Append("a\nb\n");
        Assert.Equal("a", await _log.ReadAsync(most: 1));
        File.Copy(_log.Path, _log.Path + ".1");
        File.WriteAllText(_log.Path, "c\nd\ne\n");
        Assert.Equal("b c d e", await _log.ReadAsync());
        Assert.Empty(_log.Warnings);
    }

    [Theory]
    [InlineData("x\n")]
    [InlineData("longer-than-before\n")]
    public async Task Truncation_starts_again_and_reports_what_was_lost(string text)
    {
        _log.Append("one\ntwo\n");
        Assert.Equal("one", await _log.ReadAsync(most: 1));
        File.WriteAllText(_log.Path, text);
        Assert.Equal(text.Trim(), await _log.ReadAsync());
        Assert.Contains("At least 4 bytes that had not been read are lost", Assert.Single(_log.Warnings));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task A_file_that_was_seen_deleted_or_empty_is_new_even_with_the_same_lines(bool deleted)
    {
        _log.Append("a\n");
        Assert.Equal("a", await _log.ReadAsync());
        if (deleted)
            File.Delete(_log.Path);
        else
            File.WriteAllText(_log.Path, "");
        Assert.Equal("", await _log.ReadAsync());
        _log.Append("a\nb\n");
        Assert.Equal("a b", await _log.ReadAsync());
    }

    [Theory]
    [InlineData(null)]
    [InlineData("~")]
    public async Task An_editor_that_replaces_the_file_yields_the_added_line(string? backup)
    {
        _log.Append("a\nb");
        Assert.Equal("a", await _log.ReadAsync());
        _log.Append("a\nb\nc\n", ".new");
        if (backup is not null)
            File.Move(_log.Path, _log.Path + backup);
        File.Move(_log.Path + ".new", _log.Path, overwrite: true);
        Assert.Equal("b c", await _log.ReadAsync());
        Assert.Empty(_log.Warnings);
    }

    [Fact]
    public async Task An_editor_that_is_caught_saving_in_place_yields_the_added_line()
    {
        _log.Settings = _log.Settings with { SettleTime = TimeSpan.FromHours(1) };
        _log.Append("a\n");
        Assert.Equal("a", await _log.ReadAsync());
        File.WriteAllText(_log.Path, "");
        Assert.Equal("", await _log.ReadAsync());
        _log.Append("a\nb\n");
        Assert.Equal("b", await _log.ReadAsync());
    }

    [Fact]
    public async Task Random_writes_rotations_and_pauses_deliver_every_line_once_in_order()
    {
        var random = new Random(7);
        var (written, read) = (0, new List<string>());
        _log.Append("");
        await _log.ReadAsync();
        for (var step = 0; step < 300; step++)
        {
            _log.Append($"line{written++}\n");
            if (step % 40 == 0 || random.Next(3) == 0)
                read.Add(await _log.ReadAsync(step % 40 == 0 ? int.MaxValue : random.Next(1, 4)));
            if (random.Next(2) == 0)
                _log.Watch();
            if (step % 35 is 3 or 5 or 20 && step < 110)
                _log.Rotate();
        }
        read.Add(await _log.ReadAsync());
        Assert.Equal(
            Enumerable.Range(0, written).Select(i => $"line{i}"),
            read.SelectMany(lines => lines.Split(' ', StringSplitOptions.RemoveEmptyEntries))
        );
    }

    public void Dispose()
    {
        _log.Dispose();
        GC.SuppressFinalize(this);
    }

    public sealed class WhileRunning() : FileTailTests(restarting: false)
    {
        [Fact]
        public async Task Files_that_are_deleted_while_the_queue_is_full_are_still_read()
        {
            _log.Append("a\nb\n");
            Assert.Equal("a", await _log.ReadAsync(most: 1));
            foreach (var text in new[] { "c\n", "d\n" })
            {
                File.Delete(_log.Path);
                _log.Append(text);
                _log.Watch();
            }
            Assert.Equal("b c d", await _log.ReadAsync());
        }

        [Fact]
        public async Task Rotations_that_delete_files_faster_than_they_are_read_are_reported()
        {
            _log.Append("a\nb\n");
            Assert.Equal("a", await _log.ReadAsync(most: 1));
            File.Delete(_log.Path);
            _log.Write("app.log.1", "later\n", minutes: 1);
            _log.Write("app.log", "last\n", minutes: 2);
            Assert.Equal("b later last", await _log.ReadAsync());
            Assert.Matches("faster than they were read.*app.log.1", Assert.Single(_log.Losses));
        }
    }

    public sealed class AcrossRestarts() : FileTailTests(restarting: true)
    {
        [Fact]
        public void The_stored_form_of_a_checkpoint_stays_readable()
        {
            const string Stored = """
                {"version":1,"file":"9@1.2","offset":3,"lines":1,"afterCr":true,"fingerprint":"93a9040fe5ea12bfa6ef53464c5297453b5a17f5995552bb1e82b5ada6fc6ca1","length":5,"modified":"2026-01-02T03:04:05Z","ended":false}
                """;
            _log.Append("ab\r\nc");
            using var file = SourceFile.Open(_log.Path)!;
            Assert.Equal(Stored, FileCheckpoint.Parse(Stored).ToJson());
            Assert.True(FileCheckpoint.Parse(Stored).Matches(file));
            Assert.Throws<IOException>(() => FileCheckpoint.Parse("""{"version":2}"""));
        }
    }
}
