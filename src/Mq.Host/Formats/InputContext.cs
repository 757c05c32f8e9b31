using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>What the parsers know about the one file that they read.</summary>
/// <param name="Options">The user's choices.</param>
/// <param name="Name">The file's name or path.</param>
/// <param name="MaxBytes">The largest body.</param>
/// <param name="Warn">Is told about what is read in a way that the user may not have meant.</param>
internal sealed record InputContext(InputOptions Options, string Name, int MaxBytes, Action<string> Warn)
{
    public string EncodingSetting => $"{Options.Prefix}encoding";

    public LineSplitter SplitLines(TextScanner scanner) => new(scanner, MaxBytes, EncodingSetting);
}
