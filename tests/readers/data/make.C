// Makes the files here, which hold what uproot cannot write: root -l -b -q make.C+
#include <Math/Vector4D.h>
#include <TFile.h>
#include <TLorentzVector.h>
#include <TTree.h>
#include <TVector2.h>
#include <vector>

#ifdef __ROOTCLING__
#pragma link C++ class std::vector<TLorentzVector>+;
#pragma link C++ class std::vector<ROOT::Math::PtEtaPhiMVector>+;
#endif

// Event i has muons of pT 20 + i and 10, an electron of 30 + i, a photon of 40 + i, MET of 50 + i
// and a jet of 60 + i.
void vectors(const char *name, int split) {
  TFile file(name, "RECREATE");
  TTree tree("t", "");
  std::vector<TLorentzVector> muons(2);
  std::vector<ROOT::Math::PtEtaPhiMVector> jets(1);
  TLorentzVector electron;
  ROOT::Math::PxPyPzEVector photon;
  TVector2 met;
  tree.Branch("muons", &muons, 32000, split);
  tree.Branch(split ? "jet_p4" : "fatjet_p4", &jets, 32000, split);
  tree.Branch("el", &electron, 32000, split);
  tree.Branch("photon.", &photon);
  tree.Branch("MET", &met, 32000, split);
  for (int i = 0; i < 3; ++i) {
    muons[0].SetPtEtaPhiM(20 + i, 0.5, 1, 0.1);
    muons[1].SetPtEtaPhiM(10, -0.5, 2, 0.1);
    jets[0].SetCoordinates(60 + i, 2, -1, 5);
    electron.SetPtEtaPhiM(30 + i, 1, 0, 0);
    photon.SetCoordinates(0, 40 + i, 0, 40 + i);
    met.SetMagPhi(50 + i, 3);
    tree.Fill();
  }
  tree.Write();
}

// A tree of weight 2 with its MET in a friend, and its weights in a friend in another file.
void friends() {
  float pt, phi = 1, met, weight;
  TFile other("friend_weights.root", "RECREATE");
  TTree weights("w", "");
  weights.Branch("weight", &weight);
  TFile file("friends.root", "RECREATE");
  TTree muons("muons", ""), missing("missing", "");
  muons.Branch("mu_pt", &pt);
  muons.Branch("mu_phi", &phi);
  missing.Branch("met_pt", &met);
  missing.Branch("met_phi", &phi);
  missing.Branch("mu_pt", &met);
  for (int i = 0; i < 3; ++i) {
    pt = 20 + i, met = 50 + i, weight = 1 + i;
    muons.Fill(), missing.Fill(), weights.Fill();
  }
  other.Write();
  muons.SetWeight(2);
  muons.AddFriend("missing");
  muons.AddFriend("w", "friend_weights.root");
  file.Write();
}

void make() {
  vectors("vectors_whole.root", 0);
  vectors("vectors_split.root", 99);
  friends();
}
