using System.Text;
using Mq.Host.Configuration;

namespace Mq.Host.Tests.Configuration;

public sealed class HostConfigTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public void With_no_file_there_is_one_queue_with_a_log_consumer() =>
        Assert.Equal(["default (capacity 10000)", "  log [log]"], HostConfig.Load(null, null).DrawGraphs());

    [Fact]
    public void Keys_reach_the_options_and_paths_start_at_the_files_folder()
    {
        var config = Load(
            """
            mq { data-dir = store, http.listen = "http://127.0.0.1:1", audit.keep = forever, shutdown-timeout = 3s }
            mq.queues.q { capacity = unbounded, max-bytes = 1.5MB, max-message-size = 2KiB, max-waiting = 3 }
            mq.queues.q { max-dead = 4, dedupe-window = 5m, max-dedupe-keys = 6, order = strict }
            """
        );
        var q = Assert.Single(config.Options.Queues);
        Assert.Equal(
            (_folder["store"], "http://127.0.0.1:1", null, 3.0),
            (config.DataDir, config.Listen, config.Options.AuditKeep, config.Options.ShutdownTimeout.TotalSeconds)
        );
        Assert.Equal(
            (null, 1_500_000L, 2048, 3, 4, 5.0, 6, true),
            (
                q.Capacity,
                q.MaxBytes,
                q.MaxMessageSize,
                q.MaxWaiting,
                q.MaxDead,
                q.DedupeWindow.TotalMinutes,
                q.MaxDedupeKeys,
                q.StrictOrder
            )
        );
        Assert.Equal(Path.GetFullPath("elsewhere"), HostConfig.Load(_folder["mq.conf"], "elsewhere").DataDir);
    }

    [Theory]
    [InlineData("10 megabytes", 10_000_000)]
    [InlineData("1 Kilobyte", 1000)]
    [InlineData("2 MEBIBYTES", 2 << 20)]
    [InlineData("1.5 gibibytes", 3 << 29)]
    [InlineData("3 kib", 3072)]
    public void A_size_takes_hocons_units_in_any_case(string size, long bytes) =>
        Assert.Equal(bytes, Assert.Single(Load($"mq.queues.q.max-bytes = {size}").Options.Queues).MaxBytes);

    [Fact]
    public void Words_are_taken_in_any_case_and_names_keep_theirs()
    {
        var config = Load(
            """
            mq { store.type = Memory, audit.keep = FOREVER, shutdown-timeout = 5 MIN }
            mq.queues.q { capacity = Unbounded, order = STRICT, consumers {
              a { type = Webhook, url = "http://127.0.0.1:1", format = JSON, rate = "5/S", breaker = Off }
              B { type = LOG, after = [a], run-on = Failure, filter { contains = x, ignore-case = True } }
            } }
            """
        );

        Assert.Equal(TimeSpan.FromMinutes(5), config.Options.ShutdownTimeout);
        Assert.Equal(["q (unbounded)", "  a [webhook]"], config.DrawGraphs().Take(2));
        Assert.StartsWith("  └─> B [log] after a; on failure", config.DrawGraphs()[2]);
    }

    [Fact]
    public void Null_removes_a_queue_a_consumer_a_block_or_an_inherited_key()
    {
        var config = Load(
            """
            job { type = exec, command = [job], filter.contains = x }
            mq.queues { gone.consumers.a.type = log, q { source.file = x, consumers { a1 = ${job}, a2 = ${job} } } }
            mq.queues.gone = null
            mq.queues.q.source.file = null
            mq.queues.q { consumers { a1 = null, a2 { type = log, command = null, filter = null } } }
            """
        );

        Assert.Equal(["q (capacity 10000)", "  a2 [log]"], config.DrawGraphs());
    }

    [Fact]
    public void The_graph_is_drawn_in_dependency_order() =>
        Assert.Equal(
            [
                "q (capacity 0)",
                "  a [pull]",
                "  └─> b [log] after a; on failure; contains \"x\"",
                "      └─> c [log] after a, b",
            ],
            Load(
                    """
                    mq.queues.q { capacity = 0, consumers {
                      c { type = log, after = [a, b] }, b { type = log, after = [a], run-on = failure, filter.contains = x }, a.type = pull
                    } }
                    """
                )
                .DrawGraphs()
        );

    [Theory]
    [InlineData("capcity = 5", "line 2: mq.queues.q.capcity is not a known key. Did you mean 'capacity'?")]
    [InlineData("capcity = null", "Did you mean 'capacity'?")]
    [InlineData("max-bytes = 1 megabit", "max-bytes must be a size")]
    [InlineData("order = 'strict'", "It is in single quotes")]
    [InlineData("maxBytes = 5", "Did you mean 'max-bytes'?")]
    [InlineData("consumers.a { tpye = log }", "consumers.a.tpye is not a known key. Did you mean 'type'?")]
    [InlineData("consumers.a { type = log, retry.atempts = 2 }", "Did you mean 'attempts'?")]
    [InlineData(
        "consumers.a { type = log, path = x }",
        "consumers.a.path is not a known key. The keys here are: type, after,"
    )]
    [InlineData("source.flie = x", "Did you mean 'file'?")]
    [InlineData("source.flush-after = 2s", "source.file is missing")]
    [InlineData("source { file = x, encoding = klingon }", "source.encoding must be auto, or an encoding")]
    [InlineData("source.file = \".\"", "source.file must be the path of a file")]
    [InlineData(
        "capacity = -1",
        "line 2: mq.queues.q.capacity must be a whole number from 0 to 2147483647, or unbounded, not '-1'."
    )]
    [InlineData("max-message-size = 65MiB", "max-message-size must be a size from 1B to 64MiB")]
    [InlineData("max-bytes = 9999999999999999PiB", "max-bytes must be a size")]
    [InlineData("consumers = [a]", "consumers must be a block")]
    [InlineData("consumers.a {}", "consumers.a.type is missing")]
    [InlineData("consumers.a.type = mail", "consumers.a.type must be log, file, exec")]
    [InlineData("consumers.a { type = exec, command = \"ls -l\" }", "consumers.a.command must be a list")]
    [InlineData("consumers.a { type = log, timeout = 30 }", "consumers.a.timeout must be a duration")]
    [InlineData("consumers.a { type = log, rate = \"0/s\" }", "consumers.a.rate must be a rate")]
    [InlineData(
        "consumers.a { type = log, retry { backoff = 2s, max-backoff = 1s } }",
        "retry.max-backoff must not be shorter"
    )]
    [InlineData("consumers.a { type = log, filter.regex = \"(\" }", "Consumer 'a': filter.regex")]
    [InlineData("consumers.a { type = log, filter.json = \"@.a >\" }", "Consumer 'a': filter.json")]
    [InlineData("consumers.a { type = log, after = [b] }", "'a' comes after 'b', which is not declared")]
    [InlineData(
        "consumers { a { type = log, after = [b] }, b { type = log, after = [a] } }",
        "cycle: a after b after a"
    )]
    [InlineData(
        "source.file = x, consumers.a { type = file, path = ./x }",
        "consumers.a.path is also this queue's source.file"
    )]
    public void A_fault_in_a_queue_is_one_line_that_names_the_key(string setting, string expected)
    {
        var message = Assert.Throws<ConfigException>(() => Load($"mq.queues.q {{\n{setting}\n}}")).Message;
        Assert.StartsWith(_folder["mq.conf"], message);
        Assert.Contains(expected, message);
        Assert.DoesNotContain('\n', message);
    }

    [Theory]
    [InlineData("", "mq.queues has no queue")]
    [InlineData("queues.q {}", "Settings go inside mq { }")]
    [InlineData("mq.queues.q {}, after += a", "after is not a known key")]
    [InlineData("mq.queue.q {}", "Did you mean 'queues'?")]
    [InlineData("mq.queues.\"a b\" {}", "'a b'")]
    [InlineData("mq.http.listen = \"7070\"", "mq.http.listen must be a URL")]
    public void A_fault_outside_the_queues_is_named(string text, string expected) =>
        Assert.Contains(expected, Assert.Throws<ConfigException>(() => Load(text)).Message);

    [Fact]
    public void A_file_that_cannot_be_read_says_why()
    {
        Assert.EndsWith(
            "there is no such file.",
            Assert.Throws<ConfigException>(() => HostConfig.Load(_folder["none"], null)).Message
        );
        Assert.Contains(
            "is a folder",
            Assert.Throws<ConfigException>(() => HostConfig.Load(_folder.Root, null)).Message
        );
        File.WriteAllText(_folder["old.conf"], "\n# café", Encoding.Latin1);
        Assert.Contains(
            "Line 2 is not valid utf-8",
            Assert.Throws<ConfigException>(() => HostConfig.Load(_folder["old.conf"], null)).Message
        );
    }

    [Theory]
    [InlineData("utf-8", "\r\n")]
    [InlineData("utf-16", "\r")]
    public void A_byte_order_mark_and_other_line_ends_change_neither_keys_nor_line_numbers(string encoding, string end)
    {
        File.WriteAllText(
            _folder["mq.conf"],
            $"mq {{{end}{end}queues.q.capacity = é{end}}}",
            Encoding.GetEncoding(encoding)
        );
        Assert.Matches(
            "line 3: mq.queues.q.capacity .* not 'é'",
            Assert.Throws<ConfigException>(() => HostConfig.Load(_folder["mq.conf"], null)).Message
        );
    }

    public void Dispose() => _folder.Dispose();

    private HostConfig Load(string text) => HostConfig.Load(_folder.Write("mq.conf", text), null);
}
