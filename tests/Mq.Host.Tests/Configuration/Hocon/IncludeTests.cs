using Mq.Host.Configuration;

namespace Mq.Host.Tests.Configuration.Hocon;

public sealed class IncludeTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public IncludeTests() => Directory.CreateDirectory(_folder["sub"]);

    [Theory]
    [InlineData("include \"more.conf\"")]
    [InlineData("include \"more\"")]
    [InlineData("include\n  file( \"more.conf\" )")]
    [InlineData("include required(\"more.conf\")")]
    [InlineData("include required(file(\"sub/../more.conf\"))")]
    public void An_included_file_overrides_what_is_above_it_and_yields_to_what_is_below(string include)
    {
        _folder.Write("more.conf", "mq.queues.q { capacity = 2, max-dead = 2 }");

        var config = Load($"mq.queues.q {{ capacity = 1, max-waiting = 1 }}\n{include}\nmq.queues.q.max-dead = 3");

        var queue = Assert.Single(config.Options.Queues);
        Assert.Equal((1, 2, 3), (queue.MaxWaiting, queue.Capacity, queue.MaxDead));
        Assert.Empty(config.Warnings);
    }

    [Fact]
    public void A_name_without_an_extension_includes_the_json_file_and_then_the_hocon_file()
    {
        _folder.Write("more.json", """{ "capacity": 1, "max-dead": 1 }""");
        _folder.Write("more.conf", "max-dead = 2");

        var queue = Assert.Single(Load("mq.queues.q { include \"more\" }").Options.Queues);

        Assert.Equal((1, 2), (queue.Capacity, queue.MaxDead));
    }

    [Fact]
    public void An_include_starts_at_its_own_file_and_any_other_path_at_the_main_file()
    {
        _folder.Write("sub/a.conf", "include \"b.conf\"");
        _folder.Write("sub/b.conf", "mq { data-dir = store, queues.q {} }");

        Assert.Equal(_folder["store"], Load("include \"sub/a.conf\"").DataDir);
    }

    [Fact]
    public void A_substitution_looks_in_its_own_file_first_and_then_at_the_root()
    {
        _folder.Write("q.conf", "capacity = 5, max-dead = ${capacity}, max-waiting = ${waiting}");

        var config = Load("capacity = 1, waiting = 7, mq.queues.q { include \"q.conf\" }");

        var queue = Assert.Single(config.Options.Queues);
        Assert.Equal((5, 7), (queue.MaxDead, queue.MaxWaiting));
    }

    [Theory]
    [InlineData("\nmq.queues.q.capcity = 1", "line 2: mq.queues.q.capcity is not a known key")]
    [InlineData("\n\nmq { queues {}", "line 3: this '{' is not closed")]
    [InlineData("mq.welcome = ${nowhere}", "line 1: ${nowhere} is neither")]
    [InlineData("[1]", "line 1: the file must hold keys")]
    [InlineData(
        "\ninclude \"mq.conf\"",
        "line 2: the includes form a cycle: mq.conf includes more.conf includes mq.conf."
    )]
    [InlineData("include required(\"none.conf\")", "line 1: cannot include")]
    [InlineData("include \"sub\"", "line 1: cannot include")]
    [InlineData("include url(\"http://127.0.0.1/a.conf\")", "line 1: only a local file")]
    [InlineData("include required(classpath(\"a.conf\"))", "line 1: only a local file")]
    [InlineData("include \"http://127.0.0.1/a.conf\"", "line 1: only a local file")]
    [InlineData("include \"sub/*.conf\"", "line 1: an include takes no wildcard")]
    [InlineData("include \"a.properties\"", "line 1: an included file must be HOCON or JSON")]
    [InlineData("include a.conf", "line 1: an include needs a file's name in double quotes")]
    [InlineData("include file(\"a.conf\"", "line 1: an include needs a file's name in double quotes")]
    public void A_fault_in_an_included_file_names_that_file_and_its_line(string text, string expected)
    {
        var path = _folder.Write("more.conf", text);

        Assert.StartsWith($"{path}: {expected}", ErrorOf("mq.queues.q {}\n\n\n\ninclude \"more.conf\""));
    }

    [Fact]
    public void A_missing_file_that_is_not_required_is_passed_over_with_a_warning() =>
        Assert.StartsWith(
            $"{_folder["mq.conf"]}: line 2: there is no file {_folder["local.conf"]}",
            Assert.Single(Load("mq.queues.q {}\ninclude \"local.conf\"").Warnings)
        );

    [Theory]
    [InlineData("")]
    [InlineData("mq.queues.q.capacity = ${size}")]
    public void An_error_also_names_a_file_that_was_not_found(string text) =>
        Assert.Contains($"there is no file {_folder["qeues.conf"]}", ErrorOf($"include \"qeues.conf\"\n{text}"));

    [Fact]
    public void Includes_are_bounded_in_depth_number_and_size()
    {
        for (var i = 0; i < 20; i++)
            _folder.Write($"{i}.conf", $"include \"{i + 1}.conf\"");
        _folder.Write("large.conf", new string('#', 1_000_000));

        Assert.Contains("nested more than 16 deep", ErrorOf("include \"0.conf\""));
        Assert.Contains("more than 1000 includes", ErrorOf(Repeated("include \"none.conf\"\n", 1001)));
        Assert.Contains("larger than 4 MiB together", ErrorOf(Repeated("include \"large.conf\"\n", 5)));
    }

    public void Dispose() => _folder.Dispose();

    private static string Repeated(string text, int times) => string.Concat(Enumerable.Repeat(text, times));

    private HostConfig Load(string text) => HostConfig.Load(_folder.Write("mq.conf", text), null);

    private string ErrorOf(string text) => Assert.Throws<ConfigException>(() => Load(text)).Message;
}
