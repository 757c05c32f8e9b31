using System.Text.Json;
using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Docs;

public sealed class TutorialTests
{
    [Fact]
    public async Task Every_command_of_the_tutorial_prints_what_the_page_shows()
    {
        await using var reader = new Reader();

        await reader.FollowPageAsync();

        var status = await reader.GetQueueStatusAsync();
        Assert.Equal(3, status.GetProperty("completed").GetInt32());
        Assert.Equal(0, status.GetProperty("dead").GetInt32());
    }

    /// <summary>Follows docs/tutorial.md, in a temporary folder that stands for the clone.</summary>
    private sealed class Reader : IAsyncDisposable
    {
        private const string BuildCommand = "dotnet build src/Mq.Host --output artifacts/mq";
        private const string DefaultUrl = "http://127.0.0.1:7070";
        private const string TimePattern = @"\d{4}-\d\d-\d\dT[\d:.]+Z";
        private const string IdPattern = @"\b0-[0-9a-f]+-(?<number>\d+)\b";

        private readonly HostProcess _host = new(config: null);

        /// <summary>The ids that this run has printed, by their last number, which the page's ids share.</summary>
        private readonly Dictionary<string, string> _realIds = [];

        /// <summary>The lines that the page has its reader type into each new terminal.</summary>
        private string _terminalSetup = "";

        private bool HostIsRunning => _host.Url != "";

        public async Task FollowPageAsync()
        {
            var blocks = ReadBlocks();
            LinkBuiltProgram(blocks[0]);
            _terminalSetup = blocks[1].Text;

            foreach (var block in blocks.Skip(2))
                await FollowAsync(block);
        }

        public Task<JsonElement> GetQueueStatusAsync() => _host.GetAsync("/v1/queues/orders");

        public ValueTask DisposeAsync() => _host.DisposeAsync();

        private static List<Block> ReadBlocks()
        {
            var page = File.ReadAllText(Checkout.PathOf("docs/tutorial.md"));
            var matches = Regex.Matches(
                page,
                @"(Save\sthis\sas\s`(?<file>[^`]+)`:\s+)?```(?<language>\w*)\n(?<text>.*?)```",
                RegexOptions.Singleline
            );
            return matches.Select(Block.From).ToList();
        }

        /// <summary>Stands in for the page's build, which would disturb the tests that run beside this one.</summary>
        private void LinkBuiltProgram(Block build)
        {
            Assert.Equal(BuildCommand, build.Text.Trim());
            Assert.True(File.Exists(Checkout.PathOf("src/Mq.Host/Mq.Host.csproj")));
            Directory.CreateDirectory(_host.PathOf("artifacts"));
            Directory.CreateSymbolicLink(_host.PathOf("artifacts/mq"), AppContext.BaseDirectory);
        }

        private async Task FollowAsync(Block block)
        {
            if (block.FileName != "")
                await SaveAsync(block);
            else if (block.Language == "console")
                await TypeCommandsAsync(block.Text);
            else if (block.Language == "text")
                await WaitForHostOutputAsync(block.Text);
            else
                Assert.Fail($"This block is not a file, a console session or the host's output:\n{block.Text}");
        }

        private async Task SaveAsync(Block file)
        {
            using var shell = StartShell($"cat > {file.FileName}");
            await shell.Input.WriteAsync(file.Text);
            shell.Input.Close();
            (await shell.WaitForExitAsync()).Succeeded();
        }

        private async Task TypeCommandsAsync(string session)
        {
            Assert.StartsWith("$ ", session, StringComparison.Ordinal);
            foreach (var exchange in Regex.Split(session, @"^\$ ", RegexOptions.Multiline).Skip(1))
            {
                var parts = exchange.Split('\n', count: 2);
                var command = WithRealIds(parts[0]);
                var shown = parts[1];
                if (command.StartsWith("mq run ", StringComparison.Ordinal))
                    await RestartHostAsync(command, shown);
                else
                    await RunAsync(command, shown);
            }
        }

        private async Task RestartHostAsync(string command, string shown)
        {
            if (HostIsRunning)
                (await _host.TerminateAsync()).Succeeded();

            // With exec, signals reach the host. The alias's last space makes the shell expand mq after it.
            _host.Wrapper = Shell($"alias exec='exec '\nexec {command} --listen {_host.Listen}");
            await _host.StartAsync();
            await WaitForHostOutputAsync(shown);
        }

        private async Task RunAsync(string command, string shown)
        {
            // A reader types slowly enough for the queue to finish what the last command began.
            if (HostIsRunning)
                await _host.WaitForStatusAsync("orders", status => status.GetProperty("depth").GetInt32() == 0);

            using var shell = StartShell(command);
            shell.Input.Close();
            var finished = await shell.WaitForExitAsync();
            var printed = finished.Output + finished.Error;
            foreach (Match id in Regex.Matches(printed, IdPattern))
                _realIds[id.Groups["number"].Value] = id.Value;

            Assert.Equal(Normalize(WithRealIds(shown)), Normalize(printed));
            var showsError = Regex.IsMatch(shown, "^mq: ", RegexOptions.Multiline);
            Assert.Equal(showsError, finished.ExitCode != 0);
        }

        private async Task WaitForHostOutputAsync(string shown)
        {
            var expected = WithRealIds(shown).Replace(DefaultUrl, _host.Url, StringComparison.Ordinal);
            foreach (var line in expected.Split('\n', StringSplitOptions.RemoveEmptyEntries))
                await _host.Process.WaitForLineAsync(Regex.Replace(line, $"^{TimePattern}", ""));
        }

        private MqProcess StartShell(string command) =>
            new(_host.Folder, _host.Url, arguments: [], wrapper: Shell(command));

        /// <summary>A wrapper that runs the command as a new terminal would, and ignores its arguments.</summary>
        private string[] Shell(string command) => ["sh", "-e", "-c", _terminalSetup + command];

        private string WithRealIds(string text) =>
            Regex.Replace(text, IdPattern, id => _realIds.GetValueOrDefault(id.Groups["number"].Value, id.Value));

        /// <summary>Hides times and padding, and sorts a history, as parallel consumers end in any order.</summary>
        private static string Normalize(string output)
        {
            const string Time = "<time>";
            var lines = Regex
                .Replace(output, TimePattern, Time)
                .Split('\n', StringSplitOptions.TrimEntries)
                .Select(line => Regex.Replace(line, " +", " "))
                .ToLookup(line => line.StartsWith(Time, StringComparison.Ordinal));
            var history = lines[true].Order(StringComparer.Ordinal);
            return string.Join('\n', lines[false].Concat(history));
        }

        /// <summary>A fenced block of the page. It has a file name if the page says to save it.</summary>
        private sealed record Block(string FileName, string Language, string Text)
        {
            public static Block From(Match match) =>
                new(match.Groups["file"].Value, match.Groups["language"].Value, match.Groups["text"].Value);
        }
    }
}
