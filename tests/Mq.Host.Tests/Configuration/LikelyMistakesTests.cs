using Mq.Host.Configuration;

namespace Mq.Host.Tests.Configuration;

public sealed class LikelyMistakesTests : IDisposable
{
    private const string Webhook = "type = webhook, url = \"http://127.0.0.1:1\"";

    private readonly TempFolder _folder = new();

    [Theory]
    [InlineData("""type = file, path = "C:\temp\new.txt" """, @"path has \t in a path", @"each backslash as \\")]
    [InlineData("""type = file, path = "logs\new.txt" """, @"path has \n in a path", "triple quotes")]
    [InlineData("""type = exec, command = [job, "--to=D:\reports"]""", @"command has \r in a path", "triple quotes")]
    [InlineData("""type = log, filter.regex = "\bERROR\b" """, @"filter.regex has \b", "triple quotes")]
    [InlineData("type = log, filter.contains = 'ERROR'", "filter.contains is in single quotes", "Use double quotes")]
    [InlineData("type = log, filter.contains = 'two words'", "filter.contains is in single", "Use double quotes")]
    [InlineData("type = log, filter.headers { 'a' = b }", "filter.headers.'a' has single", "Use double quotes")]
    [InlineData("type = log, filter.contains = issue#12", "filter.contains is cut off", "double quotes")]
    [InlineData("type = file, path = out.txt;", "path ends in a semicolon", "Remove it")]
    [InlineData("type = file, path = ~/out.txt", "path starts with ~", "${HOME}")]
    [InlineData("type = file, path = \"$HOME/out.txt\"", "path has a shell's variable", "${NAME} outside")]
    [InlineData("type = file, path = \"%TEMP%/out.txt\"", "path has a shell's variable", "${NAME} outside")]
    [InlineData("type = exec, command = [job, \"--to=${DIR}\"]", "command has ${DIR} inside quotes", "outside")]
    [InlineData(Webhook + ", headers.A = \"Bearer ${API_TOKEN}\"", "headers.A has ${API_TOKEN}", "\"${API_TOKEN}.")]
    public void A_likely_mistake_gets_a_warning_with_its_line_and_its_fix(string keys, string problem, string fix)
    {
        var warning = Assert.Single(WarningsOf($"mq.queues.q.consumers.c {{\n{keys}\n}}"));

        Assert.StartsWith($"{_folder["mq.conf"]}: line 2: mq.queues.q.consumers.c.{problem}", warning);
        Assert.Contains(fix, warning);
    }

    [Theory]
    [InlineData("""type = file, path = "C:\\temp\\new.txt" """)]
    [InlineData("type = file, path = \"\"\"C:\\temp\\new.txt\"\"\"")]
    [InlineData("""type = log, filter.regex = "\\bERROR\\b\t\n" """)]
    [InlineData("type = log, filter.contains = \"'ERROR'\"")]
    [InlineData("type = log, filter.contains = it's")]
    [InlineData("type = log, filter.starts-with = \"$GPGGA\"")]
    [InlineData("type = log, filter.contains = \"$\"\"{name}\"")]
    [InlineData("type = log, timeout = 5s#soon")]
    [InlineData("type = log# a note")]
    [InlineData("""type = exec, command = [printf, "a:\nb\n"]""")]
    [InlineData("type = exec, command = [/bin/sh, -c, \"echo ${MQ_ATTEMPT} $HOME \"]")]
    [InlineData("type = exec, command = [timeout, 5, bash, -ec, \"echo ${HOME}\"]")]
    [InlineData("type = exec, command = [find, ., -exec, true, ;]")]
    [InlineData(Webhook + ", headers.A = \"Bearer \"${?API_TOKEN}")]
    public void Text_that_is_probably_meant_gets_no_warning(string keys) =>
        Assert.Empty(WarningsOf($"mq.queues.q.consumers.c {{\n{keys}\n}}"));

    [Fact]
    public void A_welcome_text_and_a_value_that_is_overridden_get_no_warning() =>
        Assert.Empty(
            WarningsOf(
                """
                mq.welcome = "Q:\nTry \"Bearer ${MQ_TOKEN}\""
                mq { data-dir = 'old', data-dir = new, queues.q {} }
                """
            )
        );

    [Fact]
    public void A_mistake_in_a_shared_value_is_reported_once_where_it_was_written()
    {
        var included = _folder.Write("more.conf", "\n\nfolder = \"C:\\temp\"");

        var warnings = WarningsOf(
            """
            include "more.conf"
            mq.queues.q.consumers { a { type = file, path = ${folder}/a }, b { type = file, path = ${folder}/b } }
            """
        );

        Assert.StartsWith($"{included}: line 3: ", Assert.Single(warnings));
    }

    [Fact]
    public void A_mistake_that_gets_a_value_refused_is_named_in_the_error()
    {
        const string Text = $$"""mq.queues.q.consumers.c { {{Webhook}}, secret = "${HOOK_SECRET}" }""";

        var error = Assert.Throws<ConfigException>(() => WarningsOf(Text));

        Assert.Matches(@"c\.secret must hold whsec_.* It has \$\{HOOK_SECRET\} inside quotes", error.Message);
    }

    [Fact]
    public async Task Check_and_run_print_a_warning_without_the_value_and_go_on()
    {
        const string Warning = "mq.conf: line 1: mq.queues.q.consumers.c.headers.A is in single quotes";
        await using var host = await HostProcess.StartAsync(
            $"mq.queues.q.consumers.c {{ {Webhook}, headers.A = 'hunter2' }}"
        );

        var check = await host.RunAsync("check", "--config", "mq.conf");
        var run = await host.TerminateAsync();

        Assert.EndsWith("The configuration is valid.", check.Succeeded());
        Assert.All([check, run], end => Assert.Contains(Warning, end.Error));
        Assert.All([check, run], end => Assert.DoesNotContain("hunter2", end.Output + end.Error));
    }

    public void Dispose() => _folder.Dispose();

    private IReadOnlyList<string> WarningsOf(string text) =>
        HostConfig.Load(_folder.Write("mq.conf", text), null).Warnings;
}
