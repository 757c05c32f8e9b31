using System.Text.RegularExpressions;

namespace Mq.Host.Tests.Docs;

public sealed class LinkTests
{
    [Fact]
    public void Every_link_of_the_manual_leads_to_a_file_and_a_heading()
    {
        string[] pages =
        [
            Checkout.PathOf("README.md"),
            Checkout.PathOf("CONTRIBUTING.md"),
            .. Directory.GetFiles(Checkout.PathOf("docs"), "*.md"),
            .. Directory.GetDirectories(Checkout.PathOf("samples")).SelectMany(one => Directory.GetFiles(one, "*.md")),
        ];
        var links = pages.SelectMany(RelativeLinksOf, (page, link) => (Page: page, Link: link)).ToList();

        Assert.NotEmpty(links);
        Assert.Empty(links.Where(one => !Leads(one.Page, one.Link)).Select(one => $"{one.Page}: {one.Link}").ToList());
    }

    [Fact]
    public void The_readme_of_the_packages_links_to_no_file() =>
        Assert.Empty(RelativeLinksOf(Checkout.PathOf("src/README.md")));

    private static IEnumerable<string> RelativeLinksOf(string page) =>
        Regex.Matches(ProseOf(page), @"\]\((?!https?:)([^)\s]+)\)").Select(link => link.Groups[1].Value);

    private static bool Leads(string page, string link)
    {
        var parts = link.Split('#');
        var target = parts[0] == "" ? page : Path.Combine(Path.GetDirectoryName(page)!, parts[0]);
        return Path.Exists(target) && (parts.Length == 1 || AnchorsOf(target).Contains(parts[1]));
    }

    private static IEnumerable<string> AnchorsOf(string page) =>
        Regex
            .Matches(ProseOf(page), "^#+ (.*)$", RegexOptions.Multiline)
            .Select(heading => Regex.Replace(heading.Groups[1].Value.ToLowerInvariant(), @"[^\w -]", ""))
            .Select(words => words.Replace(' ', '-'));

    private static string ProseOf(string page) =>
        Regex.Replace(File.ReadAllText(page), "```.*?```", "", RegexOptions.Singleline);
}
